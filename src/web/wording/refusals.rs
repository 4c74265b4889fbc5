//! In Chinese: why a request is refused.

use super::writes::{NOTHING_WRITTEN, bad_value};
use super::{Chinese, detailed};
use crate::model::link::SettingError;
use crate::report::{ExportError, TimeError};
use crate::runtime::{RequestError, SiteError};
use crate::web::refusal::{ParameterError, Refusal};

fn id_zero(way_out: &str) -> String {
    let danger = crate::commission::Refusal::IdZero.chinese();
    format!("{danger}；如确需如此，{way_out}\n{NOTHING_WRITTEN}")
}

impl Chinese for Refusal {
    fn chinese(&self) -> String {
        match self {
            Self::UnknownHost => "此主机名未登记；请把它加入站点文件的 `hosts`".to_owned(),
            Self::OtherSite => "不接受来自其他网站的请求".to_owned(),
            Self::NotLoggedIn => "请登录，或提供令牌".to_owned(),
            Self::Viewer => "查看者只能查看".to_owned(),
            Self::TooManyTries => "尝试次数过多；请等待一分钟".to_owned(),
            Self::WrongPassword => "用户名或密码错误".to_owned(),
            Self::BodyTooLarge => "内容超过 1 MB 的上限".to_owned(),
            Self::BodyTooSlow => "内容未能及时送达".to_owned(),
            Self::UnknownRoute(path) => format!("没有 `{path}` 这个路径"),
            Self::WrongMethod(method) => {
                format!("此路径不接受 {method}；详见 /api/v1/openapi.json")
            }
            Self::NotWebSocket => {
                "这是 WebSocket；/api/v1/values 可一次性给出相同的内容".to_owned()
            }
            Self::BadBody(error) => detailed("请求的 JSON 不符合要求", error),
            Self::BadQuery(_) | Self::BadFlags(_) => detailed("查询参数不符合要求", self),
            Self::Parameter { name, why } => format!("{name}：{}", why.chinese()),
            Self::NoId => "请给出设备的站号".to_owned(),
            Self::TooManyPoints { points, ranges } => {
                format!("一次最多读取 {points} 个测点、{ranges} 个范围")
            }
            Self::FrameTooLong => "这比任何报文都长".to_owned(),
            Self::BadHistory { most } => {
                format!("请选择 1 到 {most} 个测点，且开始时间要早于结束时间")
            }
            Self::TooManyCells { most } => format!("测点数乘以区间数不能超过 {most}；请减少一些"),
            Self::TooManyLines { most } => {
                format!("串口参数的组合超过 {most} 种；请少选一些波特率")
            }
            Self::LinkNotAllowed(link) => format!(
                "{link} 既不是本机的串口，也不是本站点的连接；请把它加入站点文件的 `allow_links`"
            ),
            Self::ProfileNotAllowed { folder } => {
                format!("只能使用内置的设备描述，或站点文件旁 `{folder}` 文件夹中的文件")
            }
            Self::NameTaken => "已有设备使用此名称".to_owned(),
            Self::IdZero => id_zero("请加上 yes=true"),
            Self::FrameToIdZero => id_zero("请连同校验码按原样发送"),
            Self::NotASetting(point) => format!("{point} 不是设置项；请通过 `write` 写入"),
            Self::Link(error) => detailed("端口或地址无效", error),
            Self::Setting(error) => error.chinese(),
            Self::Points(error) => bad_value(error),
            Self::Encoding(error) => detailed("请把文件保存为 UTF-8 纯文本", error),
            Self::Export(error) => error.chinese(),
            Self::Backup(error) => detailed("无法备份数据库", error),
            Self::Store(error) => detailed("无法打开数据库", error),
            Self::Credential(error) => detailed("无法创建会话", error),
            Self::Site(error) => error.chinese(),
            Self::Unexpected => "发生意外错误；请查看日志".to_owned(),
        }
    }
}

impl Chinese for ParameterError {
    fn chinese(&self) -> String {
        match self {
            Self::Count { most } => format!("取值为 1 到 {most}"),
            Self::EventNumber => "需要事件编号".to_owned(),
            Self::Choice(names) => format!("取值为 {} 之一", names.join("、")),
            Self::Time(error) => error.chinese(),
            Self::Setting(error) => error.chinese(),
        }
    }
}

impl Chinese for RequestError {
    fn chinese(&self) -> String {
        match self {
            Self::ReadOnly => "本站点设置了 read_only = true，禁止一切写入".to_owned(),
            Self::UnknownBus(name) => format!("没有名为 `{name}` 的总线"),
            Self::UnknownDevice(name) => format!("没有名为 `{name}` 的设备"),
            Self::Busy => "同时发来的请求太多；请重试".to_owned(),
            Self::BusRestarted => "总线刚刚重启；请重试".to_owned(),
            Self::Stopping => "fieldhand 正在停止".to_owned(),
            Self::ScanRunning => "正在扫描；请先停止".to_owned(),
            Self::IdInUse { device, id } => format!("{device} 已使用站号 {id}\n{NOTHING_WRITTEN}"),
            Self::Backup(error) => {
                format!("{}\n{NOTHING_WRITTEN}", detailed("无法保存当前设置的备份", error))
            }
            Self::Commission(error) => error.chinese(),
            Self::Site(error) => error.chinese(),
        }
    }
}

impl Chinese for SiteError {
    fn chinese(&self) -> String {
        match self {
            Self::File(error) => format!("无法修改站点文件：\n{error}"),
            Self::NeedsPassword => {
                "其他机器可访问的地址需要密码；请用 `fieldhand password SITE.toml` 设置".to_owned()
            }
            Self::Store(error) => detailed("无法打开数据库", error),
            Self::Outlet(error) => detailed("无法启动发布", error),
            Self::Listen(_) | Self::NetworkThread(_) => detailed("无法监听网络地址", self),
            Self::LostSamples(error) => detailed("部分数据未能存储", error),
            Self::Ended | Self::ThreadDied(_) => "站点已停止运行；请查看日志".to_owned(),
        }
    }
}

impl Chinese for SettingError {
    fn chinese(&self) -> String {
        match self {
            Self::Id(text) => {
                format!("`{text}` 不是站号；请输入 0 到 255，十进制或 0xC0 的形式均可")
            }
            Self::BackwardIds(text) => format!("`{text}` 的顺序反了；请把较小的站号写在前面"),
            Self::Baud(_) => detailed("波特率无效", self),
            Self::Duration(_) | Self::TimeoutRange => detailed("时长无效", self),
            _ => detailed("通信参数无效", self),
        }
    }
}

impl Chinese for TimeError {
    fn chinese(&self) -> String {
        match self {
            Self::NotATime(text) => {
                format!("`{text}` 不是时间；请写成 2026-01-05 08:00、昨天 或 -2h")
            }
            Self::NotAZone(text) => {
                format!("`{text}` 不是时区；请写成 UTC、+08:00 或 Asia/Shanghai")
            }
            Self::YearNotFirst(text) => {
                format!("`{text}` 分不清月和日；请把年写在前面，如 2026-01-05")
            }
            Self::NoSuchDate(text, _) => format!("没有 `{text}` 这个日期或时刻"),
            Self::Skipped(text) => format!("`{text}` 不存在，因为当时时钟被拨快了"),
            Self::Twice { text, first, second } => format!(
                "`{text}` 出现过两次，因为当时时钟被拨回了；第一次请加上 {first}，第二次请加上 {second}"
            ),
            Self::Length(error) => error.chinese(),
        }
    }
}

impl Chinese for ExportError {
    fn chinese(&self) -> String {
        match self {
            Self::BackwardRange => "开始时间必须早于结束时间".to_owned(),
            Self::BadStep => "间隔至少为 1ms，且只用于数据，不用于事件".to_owned(),
            Self::UnknownPoint { pattern, .. } => format!("没有记录过测点 `{pattern}`"),
            Self::TooManyRows => {
                "行数超过了工作表的上限；请缩短时间范围、加大间隔，或改用 CSV".to_owned()
            }
            Self::OnlyMinutes(time) => format!(
                "{time} 的原始数据已不存在，留下的汇总无法按不足一分钟划分；请使用整分钟的间隔，或推后开始时间"
            ),
            Self::NotInRollups { point, statistic, time } => {
                format!(
                    "{time} 的原始数据已不存在，留下的汇总中没有 {point} 的 {}；请去掉该测点，或推后开始时间",
                    <&str>::from(statistic)
                )
            }
            Self::NoTemporaryRoom => "存放临时文件的磁盘已满；请腾出空间，或改用 CSV".to_owned(),
            Self::Overlap { point, time } => format!(
                "时钟错误使两次运行的记录在 {time} 重叠，无法得出 {point} 的增量；请推后开始时间或提前结束时间"
            ),
            Self::TooManyColumns => "测点数超过了工作表的列数；请少选一些，或改用 CSV".to_owned(),
            Self::Database(error) => detailed("无法读取数据库", error),
            Self::Workbook(_) | Self::Output(_) => detailed("无法写出文件", self),
            Self::Stopped => "导出已停止".to_owned(),
        }
    }
}
