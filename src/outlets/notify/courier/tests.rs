use std::time::Duration;

use serde_json::Value;

use super::answer::{Answer, parse_retry_after};
use super::*;
use crate::outlets::notify::error::Outlook::*;
use crate::text::Language;

const NOW: i64 = 1_700_000_000_000;

fn request(url: &'static str, chat: &Chat, lines: Vec<String>) -> (String, Value) {
    let message = Message::new("plant", "Alarm", lines, Language::Chinese);
    let request = Request::new(&Uri::from_static(url), chat, "", &message, Time::from_millis(NOW));
    (request.url, serde_json::from_str(&request.body).unwrap())
}

#[test]
fn signatures_are_those_of_the_services() {
    let secret = || Some("SECtest".to_owned());
    let (url, _) =
        request("https://a/send?access_token=k", &Chat::DingTalk { secret: secret() }, vec![]);
    assert_eq!(
        url,
        "https://a/send?access_token=k&timestamp=1700000000000&sign=aZLLrriXgn05YbwaGR7knYsLeJADjr9NwLaNNKpxh4g%3D"
    );
    let (_, body) = request("https://a/hook/k", &Chat::Feishu { secret: secret() }, vec![]);
    assert_eq!(body["timestamp"], "1700000000");
    assert_eq!(body["sign"], "G7XpBpG8NgG02fJOAhX6FRAObIljmFoxVReo8I62pEk=");
}

#[test]
fn text_that_grows_when_it_is_escaped_still_fits() {
    for length in 1..120 {
        let lines = |part: &str| vec![part.repeat(length); 3000];
        let (_, body) = request("https://a", &Chat::WeCom, lines("温@"));
        let text = body["text"]["content"].as_str().unwrap();
        assert!(text.len() <= 2048, "{text}");
        assert!(text.ends_with(&format!("另有 {} 条，请查看页面", 3002 - text.lines().count())));
        let (_, body) = request("https://a", &Chat::Slack, lines("&"));
        assert!(body["text"].as_str().unwrap().len() <= 4000);
        for chat in [Chat::Teams, Chat::Feishu { secret: None }] {
            assert!(request("https://a", &chat, lines("\"")).1.to_string().len() <= 20_000);
        }
    }
}

#[test]
fn each_answer_has_its_outlook() {
    let (ding, feishu) = (Chat::DingTalk { secret: None }, Chat::Feishu { secret: None });
    let (telegram, hook) = (Chat::Telegram { chats: vec![] }, Chat::Webhook { token: None });
    let wait = |seconds| Some(Wait(Duration::from_secs(seconds)));
    for (chat, status, body, outlook) in [
        (&ding, 200, r#"{"errcode":0}"#, None),
        (&ding, 200, r#"{"errcode":-1}"#, Some(Passing)),
        (&ding, 200, r#"{"errcode":310000}"#, Some(Lasting)),
        (&ding, 200, r#"{"errcode":410100}"#, wait(600)),
        (&ding, 200, r#"{"errcode":430102}"#, Some(Hopeless)),
        (&ding, 200, "<html>Please log in</html>", Some(Lasting)),
        (&ding, 502, "<html>", Some(Passing)),
        (&Chat::WeCom, 200, r#"{"errcode":45009}"#, wait(60)),
        (&feishu, 200, r#"{"StatusCode":0}"#, None),
        (&feishu, 200, r#"{"code":11232}"#, Some(Passing)),
        (&feishu, 400, r#"{"code":9499,"msg":"Bad Request"}"#, Some(Lasting)),
        (&telegram, 200, r#"{"ok":false,"error_code":502}"#, Some(Passing)),
        (&telegram, 429, r#"{"ok":false,"parameters":{"retry_after":35}}"#, wait(35)),
        (
            &telegram,
            429,
            r#"{"ok":false,"parameters":{"retry_after":18446744073709551615}}"#,
            wait(86400),
        ),
        (&Chat::Teams, 200, "endpoint returned HTTP error 429 with ContextId", Some(Passing)),
        (&Chat::Teams, 200, "endpoint returned HTTP error 413", Some(Hopeless)),
        (&Chat::Teams, 202, "", None),
        (&Chat::Slack, 302, "", Some(Lasting)),
        (&hook, 400, "", Some(Hopeless)),
        (&hook, 425, "", Some(Passing)),
    ] {
        let verdict = Answer { status, retry_after: None, body: body.to_owned() }.verdict(chat);
        assert_eq!(verdict.err().map(|error| error.outlook), outlook, "{status} {body}");
    }
}

#[test]
fn retry_after_is_seconds_or_a_date() {
    let seconds = |text| parse_retry_after(text, Time::from_millis(NOW)).map(|wait| wait.as_secs());
    assert_eq!(seconds("30"), Some(30));
    assert_eq!(seconds("Tue, 14 Nov 2023 22:15:20 GMT"), Some(120));
    assert_eq!([seconds("Tue, 14 Nov 2023 20:00:00 GMT"), seconds("-1"), seconds("")], [None; 3]);
}

#[test]
fn a_server_that_quotes_the_request_gives_no_secret_away() {
    let url = Uri::from_static("https://a/cgi-bin/webhook/send?key=ab%2Bcd");
    let chat = Chat::DingTalk { secret: Some("SECtest".to_owned()) };
    let secrets = Secrets::of(&Destination::Chat { url, chat });
    let words = "invalid webhook url /cgi-bin/webhook/send?key=ab%2Bcd:\r\nab+cd, SECtest";
    assert_eq!(secrets.hide_in(words), "invalid webhook url ***?***: ***, ***");
}
