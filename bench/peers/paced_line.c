/* A device behind a pseudo-terminal that takes as long as a wire: `paced_line BAUD COUNT`.
 *
 * It prints the terminal's name, and answers COUNT reads with 1000 + the address. Then it prints
 * the mean time from one request to the next, the least time that the wire and the silences allow,
 * and how many requests came before the silence was over. It shares no code with any master.
 */
#define _GNU_SOURCE
#include <pty.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec / 1e9;
}

/* Spins through the end, because sleeps overshoot. */
static void wait_until(double then) {
    double left = then - now() - 400e-6;
    if (left > 0) usleep(left * 1e6);
    while (now() < then) continue;
}

static int build_reply(const uint8_t *request, uint8_t *reply) {
    int address = request[2] << 8 | request[3], count = request[5] % 126, length = 3;
    uint16_t crc = 0xFFFF;
    reply[0] = request[0], reply[1] = request[1], reply[2] = 2 * count;
    for (int value = 1000 + address; count--; value++) reply[length++] = value >> 8, reply[length++] = value;
    for (int bit = 0; bit < 8 * length; bit++) {
        if (bit % 8 == 0) crc ^= reply[bit / 8];
        crc = crc & 1 ? crc >> 1 ^ 0xA001 : crc >> 1;
    }
    reply[length++] = crc, reply[length++] = crc >> 8;
    return length;
}

int main(int count, char **arguments) {
    int near, far, early = 0, length = 0;
    char name[256];
    struct termios raw = {0};
    cfmakeraw(&raw);
    if (count != 3 || openpty(&near, &far, name, &raw, NULL)) return 2;
    int baud = atoi(arguments[1]), exchanges = atoi(arguments[2]);
    double character = 10.0 / baud, silence = baud > 19200 ? 1.75e-3 : 3.5 * 11 / baud;
    double first = 0, start = 0, replied = 0;
    setlinebuf(stdout);
    puts(name);
    for (int exchange = 0; exchange < exchanges; exchange++) {
        uint8_t request[8], reply[256];
        for (int have = 0, got; have < 8; have += got) {
            if ((got = read(near, request + have, 8 - have)) <= 0) return 1;
            if (have == 0) start = now();
        }
        if (exchange == 0) first = start;
        early += start - replied < silence;
        length = build_reply(request, reply);
        /* In batches of 16 bytes, as a UART's buffer hands them over. */
        for (int sent = 0, batch; sent < length; sent += batch) {
            batch = length - sent < 16 ? length - sent : 16;
            wait_until(start + silence + (8 + sent + batch) * character);
            replied = now();
            if (write(near, reply + sent, batch) != batch) return 1;
        }
    }
    printf("%.9f %.9f %d\n", (start - first) / (exchanges > 1 ? exchanges - 1 : 1), (8 + length) * character + 2 * silence, early);
    pause();
}
