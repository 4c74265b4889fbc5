/* libmodbus as device 5, with the contents of pymodbus_server.py: `libmodbus_server PORT|tcp`. */
#include <arpa/inet.h>
#include <modbus/modbus.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static modbus_mapping_t *contents(void) {
    static const uint16_t wide[] = {0x41A0, 0xCCCD, 0xFFFF, 0xFFE3, 0x4166, 0xE5EC};
    modbus_mapping_t *map = modbus_mapping_new(32, 32, 206, 16);
    for (int n = 0; n < 32; n++) map->tab_bits[n] = map->tab_input_bits[n] = n % 3 == 0;
    for (int n = 0; n < 200; n++) map->tab_registers[n] = 1000 + n;
    for (int n = 0; n < 16; n++) map->tab_input_registers[n] = -n;
    memcpy(map->tab_registers + 200, wide, sizeof wide);
    return map;
}

static void serve(modbus_t *link, modbus_mapping_t *map) {
    uint8_t request[MODBUS_MAX_ADU_LENGTH];
    for (int length; (length = modbus_receive(link, request)) >= 0;)
        if (length > 0) modbus_reply(link, request, length, map);
}

int main(int count, char **arguments) {
    if (count != 2) return 2;
    modbus_mapping_t *map = contents();
    setlinebuf(stdout);
    if (strcmp(arguments[1], "tcp") != 0) {
        modbus_t *link = modbus_new_rtu(arguments[1], 9600, 'N', 8, 1);
        if (modbus_set_slave(link, 5) || modbus_connect(link)) return 1;
        puts(arguments[1]);
        serve(link, map);
        return 1;
    }
    modbus_t *link = modbus_new_tcp("127.0.0.1", 0);
    struct sockaddr_in bound;
    socklen_t size = sizeof bound;
    int listener = modbus_tcp_listen(link, 1);
    if (getsockname(listener, (struct sockaddr *)&bound, &size)) return 1;
    printf("tcp://127.0.0.1:%d\n", ntohs(bound.sin_port));
    for (int connection; (connection = modbus_tcp_accept(link, &listener)) >= 0; close(connection))
        serve(link, map);
    return 1;
}
