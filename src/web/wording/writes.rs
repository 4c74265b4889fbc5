//! In Chinese: what became of a write, a restore or a typed frame.

use fieldhand_bus::{Medium, PrepareError, Settings};
use fieldhand_device::duration;

use super::{Chinese, detailed};
use crate::commission::{CommissionError, Doubt, Note, Reach, Refusal, Shortfall};
use crate::model::{PointValue, WriteOutcome};
use crate::runtime::SiteNote;
use crate::traffic::TypingError;

pub const NOTHING_WRITTEN: &str = "未写入任何内容。";

/// The English comes first, since it starts with the point's name, which the page looks for.
pub fn bad_value(error: impl std::fmt::Display) -> String {
    format!("{error}（测点或数值无效）")
}

impl Chinese for CommissionError {
    fn chinese(&self) -> String {
        match self {
            Self::Refused(refusal) => format!("{}\n{NOTHING_WRITTEN}", refusal.chinese()),
            Self::Incomplete(shortfall) => shortfall.chinese(),
            Self::Broadcast(error) => detailed("无法广播", error),
            Self::Line(failure) => failure.chinese(),
            Self::NoSettings { profile } => format!("{profile} 没有可读写的设置项"),
            Self::UnreadSetting { point, failure } => {
                format!("无法读取 {point}：{}", failure.chinese())
            }
            Self::Doubt(doubt) => doubt.chinese(),
            Self::NotASetting { point } => format!("{point} 不是设置项"),
            Self::OtherKind { backup, device } => {
                format!("这是 {backup} 的备份，而该设备是 {device}")
            }
            Self::Value(error) => bad_value(error),
            Self::File(error) => format!("{error}\n备份文件有误。"),
            Self::Typing(error) => error.chinese(),
            Self::OtherProtocol(protocol) => {
                format!(
                    "这是 {} 协议的报文，而该总线不使用此协议；请输入十六进制字节",
                    protocol.name()
                )
            }
            Self::NoReply(timeout) => format!("{} 内无应答", duration::format(*timeout)),
            Self::InvalidCommand => "模块认为该命令无效".to_owned(),
        }
    }
}

impl Chinese for Refusal {
    fn chinese(&self) -> String {
        match self {
            Self::IdZero => "串行总线上的所有设备都会执行发往站号 0 的写入".to_owned(),
            Self::IdTaken(id) => format!("站号 {id} 已被占用：有设备在该站号应答"),
            Self::Prepare(PrepareError::Read(failure)) => {
                format!("写入前需要读取设备的当前设置，但读取失败：{}", failure.chinese())
            }
            Self::Prepare(PrepareError::OutOfReach(point, failure)) => {
                format!("{point}: {}", failure.chinese())
            }
            Self::Values(_) | Self::Prepare(_) => bad_value(self),
            Self::Line(failure) => failure.chinese(),
            Self::Doubt(doubt) => doubt.chinese(),
        }
    }
}

impl Chinese for Doubt {
    fn chinese(&self) -> String {
        match self {
            Self::OtherKind { id, profile, why } => {
                detailed(&format!("站号 {id} 不像是 {profile}；请检查站号和设备描述"), why)
            }
            Self::LacksPoint { id, point, failure } => {
                detailed(&format!("站号 {id} 没有 {point}；请检查站号和设备描述"), failure)
            }
            Self::ByteOrder(order) => detailed("设备的字节序可能与设备描述不符", order),
        }
    }
}

impl Chinese for Shortfall {
    fn chinese(&self) -> String {
        let head = match (&self.failure, &self.read_back_failure) {
            (Some(failure), _) => failure.chinese(),
            (_, Some(failure)) => format!("回读失败：{}", failure.chinese()),
            _ => "设备中的值与写入的值不一致".to_owned(),
        };
        head + &self.lists([
            "已写入",
            "已写入，但可能未保存",
            "已应答，但值不一致",
            "可能已写入",
            "未写入",
        ])
    }
}

impl Chinese for TypingError {
    fn chinese(&self) -> String {
        match self {
            Self::NotHex(text) => format!("`{text}` 不是十六进制；请按 01 03 00 0A 的格式输入"),
            Self::OddDigits(text) => format!("`{text}` 的位数是奇数；每个字节需要两位"),
            Self::Empty => "没有输入字节；请按 01 03 00 0A 的格式输入".to_owned(),
            Self::Checksum(error) => detailed("报文的校验码或格式有误", error),
            Self::NoRequest(error) => detailed("这不是请求报文", error),
            Self::NoAdamCommand => {
                "这不是 ADAM 命令；命令形如 #01、#01F、$012 和 %0102000600".to_owned()
            }
            Self::HexForAdam => "ADAM 需要形如 #01 或 $01M 的命令".to_owned(),
        }
    }
}

impl Chinese for WriteOutcome {
    fn chinese(&self) -> String {
        match self {
            Self::Verified => "已写入并回读".to_owned(),
            Self::WriteOnly => "已写入（无法回读）".to_owned(),
            Self::Acknowledged => "设备已应答".to_owned(),
            Self::NotReadBack => "已写入，但回读失败".to_owned(),
            Self::Differs { holds: PointValue::Null } => "已应答，但设备中没有数值".to_owned(),
            Self::Differs { holds } => format!("已应答，但设备中的值是 {holds}"),
            Self::Refused(cause) => cause.chinese(),
            Self::Unanswered { is_as_written: true, .. } => "无应答，但设备中已是该值".to_owned(),
            Self::Unanswered { holds: PointValue::Null, .. } => {
                "无应答，无法确定是否已写入".to_owned()
            }
            Self::Unanswered { holds, .. } => format!("无应答，设备中的值是 {holds}"),
            Self::NotSaved => "已写入，但可能未保存".to_owned(),
            Self::UnderWay(cause) => format!("正在执行：{}", cause.chinese()),
            Self::NotSent(None) => "未发送".to_owned(),
            Self::NotSent(Some(cause)) => format!("未发送：{}", cause.chinese()),
            Self::Broadcast => "已广播".to_owned(),
            Self::Verbatim => "已按原样发送".to_owned(),
        }
    }
}

impl Chinese for Reach {
    fn chinese(&self) -> String {
        let Settings { medium, line, protocol, .. } = self.settings;
        match medium {
            Medium::Tcp => format!("站号 {}", self.id),
            _ => format!("站号 {}，{line} {}", self.id, protocol.name()),
        }
    }
}

impl Chinese for Note {
    fn chinese(&self) -> String {
        let about = |points: &[String], text| format!("{}：{text}", points.join("、"));
        match self {
            Self::ActionMayHaveCleared(points) => {
                about(points, "可能已执行并自动复位；若是如此，请为它设置 read_back = false")
            }
            Self::SentAgain(points) => about(points, "因无应答而重发，设备可能执行了两次"),
            Self::AtPowerUp(points) => about(points, "下次上电后生效"),
            Self::Rescaled(points) => about(points, "其比例随本次写入而改变，请核对当前值"),
            Self::NotSettings(points) => about(points, "已跳过，时钟和操作不会恢复"),
            Self::CommsLeftAlone(points) => about(points, "与文件不同，但未改动"),
            Self::OfPoint { .. } => self.to_string(),
            Self::Moved(reach) => format!("设备现在以{} 应答", reach.chinese()),
            Self::MayHaveMoved(reach) => {
                format!("设备可能已改为{}；若无应答，请扫描查找", reach.chinese())
            }
            Self::NeedsPowerCycle { then, is_in_set_up_mode } => format!(
                "设备需要重新上电：请{}断电再上电，之后它以{} 应答",
                if *is_in_set_up_mode { "退出设置模式，" } else { "" },
                then.chinese()
            ),
            Self::SetRemoteLine(Settings { line, protocol, .. }) => {
                format!("请把网关或串口服务器的串口也设为 {line} {}", protocol.name())
            }
            Self::FrameRepeated { times } => format!("该报文发送了 {times} 次"),
            Self::MayBeEcho => "收到的内容与发出的相同，可能是适配器的回显".to_owned(),
        }
    }
}

impl Chinese for SiteNote {
    fn chinese(&self) -> String {
        match self {
            Self::OfWrite(note) => note.chinese(),
            Self::UnitMayChange(points) => {
                format!("{} 的单位可能改变，而其报警限值的数字不变", points.join("、"))
            }
            Self::BackupSaved(path) => format!("此前的设置已保存到 {}", path.display()),
            Self::FollowsAtPowerUp => {
                "若一天内重新上电，站点文件会随之更新；若 fieldhand 先重启，请手动修改该文件"
                    .to_owned()
            }
            Self::Followed => "站点文件已随设备更新".to_owned(),
            Self::NotFollowed(error) => format!("需要手动修改站点文件：{}", error.chinese()),
        }
    }
}
