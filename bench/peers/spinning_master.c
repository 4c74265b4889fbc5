/* The least that a master can do: `spinning_master PORT BAUD COUNT`.
 *
 * It reads 16 registers COUNT times, never sleeps, checks nothing, and waits just the silence. So it
 * shows how much of the wire's limit the pseudo-terminal itself leaves.
 */
#include <fcntl.h>
#include <sched.h>
#include <stdint.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec / 1e9;
}

int main(int count, char **arguments) {
    static const uint8_t request[] = {5, 3, 0, 0, 0, 16, 0x45, 0x82};
    if (count != 4) return 2;
    int port = open(arguments[1], O_RDWR | O_NOCTTY | O_NONBLOCK), baud = atoi(arguments[2]);
    double silence = baud > 19200 ? 1.75e-3 : 3.5 * 11 / baud;
    for (int left = atoi(arguments[3]); left > 0; left--) {
        uint8_t reply[37];
        if (write(port, request, sizeof request) != sizeof request) return 1;
        for (size_t have = 0; have < sizeof reply;) {
            ssize_t got = read(port, reply + have, sizeof reply - have);
            if (got > 0) have += got;
            else sched_yield(); /* The kernel needs a core to move the bytes. */
        }
        for (double end = now() + silence; now() < end;) continue;
    }
    return 0;
}
