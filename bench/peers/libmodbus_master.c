/* `libmodbus_master PAUSE_US LINK BAUD TIMEOUT_MS REPEATS STEP…`; see suite/masters.py. */
#include <modbus/modbus.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

int main(int count, char **arguments) {
    if (count < 7) return 2;
    int rest = atoi(arguments[1]), timeout = atoi(arguments[4]), repeats = atoi(arguments[5]), port;
    modbus_t *link = sscanf(arguments[2], "tcp://127.0.0.1:%d", &port) == 1
                         ? modbus_new_tcp("127.0.0.1", port)
                         : modbus_new_rtu(arguments[2], atoi(arguments[3]), 'N', 8, 1);
    modbus_set_response_timeout(link, timeout / 1000, timeout % 1000 * 1000);
    if (modbus_set_slave(link, 5) || modbus_connect(link)) return 1;
    for (int step = 6; step < count; step++) {
        char kind;
        int address, number, done = 0;
        uint16_t words[MODBUS_MAX_READ_REGISTERS];
        if (sscanf(arguments[step], "%c:%d:%d", &kind, &address, &number) != 3) return 2;
        for (int repeat = 0; repeat < repeats && done >= 0; repeat++) {
            if (rest) usleep(rest);
            done = kind == 'w' ? modbus_write_register(link, address, number)
                               : modbus_read_registers(link, address, number, words);
        }
        for (int word = 0; kind == 'r' && word < done; word++) printf("%d ", words[word]);
        puts(done < 0 ? "error" : kind == 'w' ? "done" : "");
    }
    return 0;
}
