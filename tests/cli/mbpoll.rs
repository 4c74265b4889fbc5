//! When mbpoll's flags get a hint. `tests/peers/test_mbpoll.py` compares the hints with mbpoll.

use std::net::TcpListener;

use crate::support::run;

#[test]
fn the_hint_spells_out_the_defaults_of_mbpoll() {
    for (theirs, ours) in [
        (
            "-a 1 -r 100 -c 10 -t 4:float -b 19200 -P none /no/ttyUSB0",
            "read /no/ttyUSB0 --id 1 holding:99-118:f32:cdab --baud 19200 --parity none --every 1s",
        ),
        ("read COM99 -1", "read COM99 --id 1 holding:0 --baud 19200 --parity even"),
        ("-b 9600 -s 2 /no/tty", "holding:0 --baud 9600 --parity even --stop-bits 2 --every 1s"),
        ("read 127.0.0.1 -p 0", "read tcp://127.0.0.1:0 --id 1 holding:0 --every 1s"),
        (
            "::1 -p0 -l 11000 -o 0.5",
            "\"tcp://[::1]:0\" --id 1 holding:0 --every 11000ms --timeout 0.5s",
        ),
        ("-u -a 17 /no/tty", "send /no/tty 11 11 --baud 19200 --parity even"),
        ("-1 -a 3:5 -p 0 localhost --format json", "--id 3 holding:0 --format json"),
    ] {
        let ran = run(theirs).ends(2, &["nothing was sent", &format!("{ours}\n")]);
        assert_eq!(ran.out, "");
    }
    run("-r 40001 /no/tty").ends(2, &["holding:40000", "40001 is a PLC number"]);
    run("-a 2 /no/tty --lang zh").ends(2, &["未发送", "fieldhand read /no/tty --id 2", "偶校验"]);
}

#[test]
fn a_hinted_write_is_not_sent() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    run(&format!("write -p {port} -r 5 127.0.0.1 7")).ends(2, &["holding:4=7"]);
    listener.set_nonblocking(true).unwrap();
    assert!(listener.accept().is_err());
}

#[test]
fn what_is_unclear_gets_a_reason_and_no_command() {
    for (theirs, reason) in [
        ("read /no/tty -a 5 40001", "give --id and an address"),
        ("read /no/tty -a 5 --profile flex4025", "give --id and an address"),
        ("-a 5 -P mark /no/tty", "give --id and an address"),
        ("-a 5 -r 1", "add the port or the host"),
        ("write -a 5 /no/tty", "a write needs values"),
        ("-c 2 /no/tty 1", "takes no -c"),
        ("-r 0 /no/tty", "`0` does not suit -r"),
        ("-r 0100 /no/tty", "octal"),
        ("-r 1 /no/tty 010", "octal"),
        ("-a 1,2 /no/tty 5", "`1,2` does not suit -a"),
        ("-t 2 /no/tty", "`2` does not suit -t"),
        ("-t 3 /no/tty 5", "read-only"),
        ("-r 1 /no/tty 1.5", "decimals"),
        ("-r 65536 -c 2 /no/tty", "65536"),
    ] {
        let ran = run(theirs).ends(2, &["look like mbpoll's flags", reason]);
        assert!(!ran.err.contains("The same in fieldhand"), "{ran:?}");
    }
}

#[test]
fn our_own_commands_and_their_mistakes_get_no_hint() {
    for (ours, status) in [
        ("read /no/tty -b 9600 -p flex4025", 1),
        ("read /no/tty -b fast holding:0", 2),
        ("write /no/tty -b 9600", 2),
        ("raed /no/tty -p flex4025", 2),
        ("scan /no/tty -a 1", 2),
        ("-v", 2),
        ("read -h", 0),
    ] {
        let ran = run(ours).ends(status, &[]);
        assert!(!ran.err.contains("mbpoll"), "{ran:?}");
    }
}
