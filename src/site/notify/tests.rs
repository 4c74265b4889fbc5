use std::path::Path;

use super::*;
use crate::site::Site;

const OVEN: &str = r#"format = 1
[[bus]]
name = "line"
link = "tcp://127.0.0.1:1"
[[bus.device]]
name = "Oven"
id = 1
profile = "flex4025"
[[notify]]
name = "qa"
"#;
const MAIL: &str = "kind = 'email'\nfrom = 'a@example.com'\nto = ['b@example.com']\n";

fn parse(keys: &str) -> Result<Arc<Notifier>> {
    Ok(Site::parse(Path::new("plant.toml"), &format!("{OVEN}{keys}"))?.notifiers.remove(0))
}

#[test]
fn a_password_leaves_this_machine_in_clear_only_on_request() {
    for (keys, port, encryption) in [
        ("url = 'smtp://u:p@mail.example'", 587, Encryption::StartTls),
        (
            "url = 'smtp://mail.example:25'\nusername = 'u'\npassword = 'p'",
            25,
            Encryption::StartTls,
        ),
        ("url = 'smtp://u:p@mail.example'\nstarttls = false", 587, Encryption::None),
        ("url = 'smtp://u:p@[::1]:2525'", 2525, Encryption::None),
        ("url = 'smtp://mail.example'", 25, Encryption::StartTlsIfOffered),
        ("url = 'smtps://mail.example'", 465, Encryption::Tls),
    ] {
        let notifier = parse(&format!("{MAIL}{keys}")).unwrap();
        let Destination::Mail(mail) = &notifier.destination else { panic!("{keys}") };
        assert_eq!((mail.port, mail.encryption), (port, encryption), "{keys}");
    }
}

#[test]
fn the_url_that_is_posted_to_follows_from_the_one_that_people_know() {
    let bot = "https://api.telegram.org/bot1:k/sendMessage";
    for (keys, posted) in [
        ("kind = 'telegram'\nto = [-5, '@plant']\ntoken = '1:k '".to_owned(), bot),
        (format!("kind = 'telegram'\nto = ['5']\nurl = '{bot}'"), bot),
        (
            "kind = 'ntfy'\nurl = 'https://a.example/ntfy/oven/'".to_owned(),
            "https://a.example/ntfy/",
        ),
    ] {
        let notifier = parse(&keys).unwrap();
        assert!(matches!(&notifier.destination, Destination::Chat { url, .. } if url == posted));
    }
}

#[test]
fn points_and_levels_choose_the_alarms() {
    let keys = "url = 'smtp://a'\npoints = ['oven/ch1.value', 'OVEN/ch2.*']\nlevels = ['high']";
    let notifier = parse(&format!("{MAIL}{keys}")).unwrap();
    let takes = |level, point: &str| notifier.takes(level, [point.to_owned()].into_iter());
    assert!(takes(Level::High, "Oven/ch1.value") && takes(Level::High, "Oven/ch2.value"));
    assert!(!takes(Level::Low, "Oven/ch1.value") && !takes(Level::High, "Oven/ch10.value"));
}

#[test]
fn each_mistake_is_pointed_at_and_no_secret_is_quoted() {
    let slack = "kind = 'slack'\nurl = 'https://a.example/s3cret'\n";
    for (keys, words) in [
        ("kind = 'slack'".to_owned(), "needs `url`"),
        ("kind = 'sms'".to_owned(), "dingtalk"),
        ("kind = 'slack'\nurl = 'a.example/s3cret'".to_owned(), "hooks.slack.com"),
        (format!("{slack}secret = 's3cret'"), "a key of dingtalk, feishu"),
        (format!("{slack}points = ['ofen/*']"), "no point of the site matches"),
        (format!("{slack}points = ['computed/sum']"), "no point of the site matches"),
        (format!("{slack}levels = ['hot']"), "high_high"),
        (format!("{slack}points = []"), "would tell of nothing"),
        (format!("{slack}levels = []"), "would tell of nothing"),
        (format!("{slack}lang = 'de'"), "zh"),
        (format!("{slack}repeat = '0s'"), "without a pause"),
        (format!("{slack}[[notify]]\nname = 'QA'\n{slack}"), "used twice"),
        ("kind = 'ntfy'\nurl = 'https://s3cret.example'".to_owned(), "names no topic"),
        ("kind = 'telegram'\nto = [1]".to_owned(), "needs `token`"),
        ("kind = 'telegram'\ntoken = 's3cret/x'\nto = [1]".to_owned(), "not a bot's token"),
        ("kind = 'telegram'\ntoken = '1:s3cret'\nto = ['me']".to_owned(), "not a chat's id"),
        ("kind = 'email'\nurl = 'smtp://a'\nfrom = 'plant'".to_owned(), "not an e-mail address"),
        ("kind = 'email'\nurl = 'smtp://a'\nfrom = 'a@b.example'".to_owned(), "needs `to`"),
        (format!("{MAIL}url = 'smtp://a'\npassword = 's3cret'"), "needs a user"),
        (format!("{MAIL}url = 'smtps://a'\nstarttls = true"), "would not be used"),
    ] {
        let error = parse(&keys).err().expect(&keys).to_string();
        assert!(error.contains(words) && error.contains("plant.toml:"), "{error}");
        assert!(!error.contains("s3cret"), "{error}");
    }
}
