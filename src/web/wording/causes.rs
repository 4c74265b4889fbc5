//! In Chinese: what fails on a line, and what a scan remarks.

use fieldhand_bus::{Failure, FailureKind};
use fieldhand_device::duration;

use super::{Chinese, detailed};
use crate::commission::scan::Remark;
use crate::model::{Cause, Chore};

fn sentence(kind: FailureKind) -> &'static str {
    match kind {
        FailureKind::NoLink => "无法打开端口或连接",
        FailureKind::LinkLost => "连接已断开",
        FailureKind::LineBusy => "总线一直被占用，请求未发出；请检查是否还有别的主站",
        FailureKind::Silence => "设备无应答；请检查站号、串口参数、A/B 接线和电源",
        FailureKind::EchoOnly => {
            "只收到请求的回显，设备无应答；请检查站号、串口参数、A/B 接线和电源"
        }
        FailureKind::Garbage => "收到乱码；请检查波特率、校验、协议和 A/B 接线",
        FailureKind::BadChecksum => "应答的校验码错误；请检查接线和终端电阻",
        FailureKind::NeedsQuirk => "应答不符合标准，需要在站点文件中设置 quirks",
        FailureKind::CutShort => "应答不完整；请检查接线和电源，或加长超时",
        FailureKind::OtherId => "应答来自另一个站号",
        FailureKind::WrongReply => "应答与请求不符",
        FailureKind::Uncertain => "收到异常应答，但它可能属于先前的请求；请加长超时",
        FailureKind::Exception(_) => "设备拒绝了请求",
        FailureKind::InvalidCommand => "模块认为该命令无效",
        FailureKind::OutOfReach => "当前协议无法访问该测点",
        FailureKind::BadValue => "寄存器中没有有效的数值",
        FailureKind::InDoubt => "数值存疑：设备型号或字节序可能与设备描述不符",
        _ => "通信失败",
    }
}

impl Chinese for Failure {
    fn chinese(&self) -> String {
        detailed(sentence(self.kind()), self)
    }
}

impl Chinese for Cause {
    fn chinese(&self) -> String {
        match self {
            Self::Line(kind, words) => detailed(sentence(*kind), words),
            Self::Text(words) => words.to_string(),
            Self::ThreadEnded => "其线程已终止；请重启 fieldhand".to_owned(),
            Self::Behind => "已滞后五分钟以上".to_owned(),
            Self::Offline => "已离线".to_owned(),
            Self::NotPolled => "轮询已停止；总线可能过载，或被其他任务占用".to_owned(),
            Self::UnreadPoints(count) => format!("{count} 个测点无法读取"),
            Self::ClockBehind(time) => format!(
                "本机时钟早于最后记录的时间 {time}；在校准时钟或在页面上确认之前，不会对外发布数据"
            ),
            Self::Unreadable(words) => detailed(
                "部分历史数据无法读取；请停止 fieldhand，再对数据库运行 `fieldhand db salvage`",
                words,
            ),
            Self::DiskFull => "磁盘已满；请腾出空间，或缩短 [retention] 中的保留时间".to_owned(),
            Self::DiskHangs => "磁盘没有响应".to_owned(),
            Self::Reopening => "正在重新打开数据库".to_owned(),
            Self::FillingUp { hours } => {
                let left = if *hours < 48 {
                    format!("{} 小时", hours + 1)
                } else {
                    format!("{} 天", hours / 24 + 1)
                };
                format!("磁盘将在 {left}内写满；请腾出空间，或缩短 [retention] 中的保留时间")
            }
            Self::Upkeep { chore, words, is_damage } => {
                let what = match chore {
                    Chore::Retime => "把数据移到正确时间",
                    Chore::RollUp => "生成汇总",
                    Chore::Retention => "删除过期数据",
                    Chore::Archive => "压缩归档",
                };
                let advice = if *is_damage {
                    "；请停止 fieldhand，再对数据库运行 `fieldhand db salvage`"
                } else {
                    ""
                };
                detailed(&format!("{what}已停止{advice}"), words)
            }
            Self::SetAside(file) => format!(
                "较早的历史数据在 {file} 中；请用 `fieldhand db salvage` 找回，或把该文件移走"
            ),
            Self::DatabaseLost => {
                "数据库被删除或替换，其中的数据不在新的数据库中；此提示一小时后消失".to_owned()
            }
        }
    }
}

impl Chinese for Remark {
    fn chinese(&self) -> String {
        match self {
            Self::IdClash => "站号可能冲突：应答混乱或重复；请逐台连接设备".to_owned(),
            Self::Alike { profiles, has_profile } => {
                format!("{}可能是 {}", if *has_profile { "也" } else { "" }, profiles.join(" 或 "))
            }
            Self::Product(product) => format!("设备自称 {product}"),
            Self::AnswersAnyId => "它对任何站号都应答".to_owned(),
            Self::SetUpMode => "站号为 0，可能处于设置模式".to_owned(),
            Self::Slow(latency) => format!("应答较慢：{}", duration::format(*latency)),
            Self::SevenDataBits => "需要 7 个数据位".to_owned(),
            Self::Checksum => "需要校验和".to_owned(),
            Self::Quirk(name) => format!("需要 quirk {name}"),
            Self::ProfileOption { name, value } => format!("需要选项 {name}={value}"),
        }
    }
}
