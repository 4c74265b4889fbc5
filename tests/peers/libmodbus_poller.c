/* `libmodbus_poller PORT ROUNDS` polls ids 5 to 7, and prints what became of each request. */
#include <modbus/modbus.h>
#include <stdio.h>
#include <stdlib.h>

static void report(int id, int function, int result) {
    printf("%d %d %d\n", id, function, result >= 0);
}

int main(int argc, char **argv) {
    modbus_t *line = argc == 3 ? modbus_new_rtu(argv[1], 9600, 'N', 8, 1) : NULL;
    if (!line || modbus_connect(line) < 0) {
        return 1;
    }
    modbus_set_response_timeout(line, 0, 400000);
    uint16_t words[125] = {0};
    for (int round = 0; round < atoi(argv[2]); round++) {
        for (int id = 5; id <= 7; id++) {
            modbus_set_slave(line, id);
            report(id, 4, modbus_read_input_registers(line, round, 1 + round % 8, words));
            report(id, 6, modbus_write_register(line, 0x80, 1 + round));
            if (id == 6) {
                /* A retry is a copy of the request, as the reply would be. */
                report(id, 6, modbus_write_register(line, 0x80, 1 + round));
            } else {
                words[0] = words[1] = round;
                report(id, 16, modbus_write_registers(line, 0x40, 2, words));
                report(id, 3, modbus_read_registers(line, 0x200, 1, words));
            }
        }
    }
    modbus_close(line);
    modbus_free(line);
    return 0;
}
