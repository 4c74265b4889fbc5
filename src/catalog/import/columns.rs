//! What a column holds, by its heading and by what is under it.

use std::collections::HashMap;
use std::sync::LazyLock;

use strum::{Display, EnumString, VariantNames};

use super::{ImportOptions, MAX_COLUMNS, cells, types, values};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Display, EnumString, VariantNames)]
#[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
pub enum Role {
    Address,
    Plc,
    Symbol,
    Name,
    Description,
    Note,
    Type,
    Length,
    Bytes,
    Bit,
    Signed,
    Order,
    Table,
    Function,
    Access,
    Writable,
    ReadOnly,
    Factor,
    Multiplier,
    Divisor,
    Decimals,
    Formula,
    Offset,
    Invert,
    Unit,
    Range,
    Min,
    Max,
    Values,
    Default,
    Id,
    Ignore,
}

/// Headings in lower case, with only their letters and digits.
const HEADINGS: &[(Role, &str)] = &[
    (
        Role::Address,
        "address addr adr adresse register reg registers registeraddress regaddr regaddress \
        registeraddr modbusaddress modbusregister startaddress startingaddress startregister dataaddress \
        protocoladdress pduaddress hexaddress addresshex decaddress addressdec decimaladdress hex dec \
        registernumber registerno 地址 寄存器 寄存器地址 起始地址 首地址 数据地址 modbus地址 协议地址 偏移地址 \
        地址偏移 参数地址 十六进制地址 十进制地址 寄存器号 通讯地址 通信地址",
    ),
    (Role::Plc, "plc plcaddress modicon modiconaddress plc地址 组态地址 plc或组态地址"),
    (
        Role::Symbol,
        "symbol tag tagname key mnemonic shortname 符号 参数符号 测点编码 编码 标识 标识符 代号",
    ),
    (
        Role::Name,
        "name registername parameter parametername point pointname variable variablename signal \
        signalname label item designation objectdesignation bezeichnung 名称 参数 参数名 参数名称 测点 测点名称 \
        变量 变量名 变量名称 寄存器名称 寄存器名 信号名称 数据名称 数据项 项目 点名",
    ),
    (
        Role::Description,
        "description desc meaning content contents definition beschreibung 描述 说明 功能说明 \
        功能描述 内容 含义 定义 参数说明 数据内容 定义说明",
    ),
    (Role::Note, "note notes remark remarks comment comments details 备注 注释"),
    (
        Role::Type,
        "datatype type format dataformat valuetype datentyp typ 数据类型 类型 格式 数据格式 解析码",
    ),
    (
        Role::Length,
        "length len size count words registercount numberofregisters quantity 长度 数据长度 \
        寄存器数 寄存器个数 寄存器数量 个数 字数",
    ),
    (Role::Bytes, "bytes bytecount 字节 字节数"),
    (Role::Bit, "bit bitoffset bitposition 位 位偏移 位号"),
    (Role::Signed, "signed 有符号 是否有符号"),
    (Role::Order, "order byteorder wordorder endian endianness 字节序 字节顺序"),
    (Role::Table, "table registertype objecttype area 寄存器类型 数据区 存储区"),
    (
        Role::Function,
        "function functioncode functioncodes fc func funccode 功能码 功能代码 功能号 功能",
    ),
    (
        Role::Access,
        "access rw readwrite writeread accesstype permission attribute zugriff 读写 属性 权限 操作 \
        读写属性 读写权限 读写类型 访问",
    ),
    (Role::Writable, "writable writeable write 可写 是否可写"),
    (Role::ReadOnly, "readonly 只读 是否只读"),
    (
        Role::Factor,
        "factor scale scaling scalefactor scalingfactor gain coefficient ratio faktor 系数 倍率 倍数 \
        比例 比例系数 增益 缩放 缩放系数 缩放因子 变比",
    ),
    (Role::Multiplier, "multiplier multiply resolution multiplikator 乘系数 乘数 分辨率 最小单位"),
    (Role::Divisor, "divisor divider divide divideby teiler 除数 除系数"),
    (Role::Decimals, "decimals decimalplaces 小数位 小数位数 小数点 小数点位数"),
    (Role::Formula, "formula transform conversion 公式 换算 换算公式"),
    (Role::Offset, "offset valueoffset 加系数 偏移 偏移量"),
    (Role::Invert, "invert inverted 取反 是否反转 是否取反"),
    (Role::Unit, "unit units uom einheit 单位"),
    (
        Role::Range,
        "range valuerange settingrange datarange limits scope 范围 数值范围 取值范围 数据范围 设定范围 有效值",
    ),
    (Role::Min, "min minimum minvalue lowerlimit 最小值 下限 下限值"),
    (Role::Max, "max maximum maxvalue upperlimit 最大值 上限 上限值"),
    (Role::Values, "values value enum enumeration options coding states 取值 枚举 枚举值 选项"),
    (Role::Default, "default defaultvalue factorysetting 默认 默认值 出厂值 缺省值"),
    (
        Role::Id,
        "slave slaveid slaveaddress unitid deviceid station 从机地址 从站地址 站号 设备地址",
    ),
];

static KNOWN: LazyLock<HashMap<&str, Role>> = LazyLock::new(|| {
    HEADINGS
        .iter()
        .flat_map(|(role, words)| words.split_whitespace().map(|word| (word, *role)))
        .collect()
});

pub fn letter(index: usize) -> String {
    rust_xlsxwriter::utility::column_number_to_name(index as u16)
}

fn known(heading: &str) -> Option<Role> {
    let outside = heading.split(['(', '（', '[']).next().unwrap_or_default();
    [heading, outside].into_iter().find_map(|text| KNOWN.get(&*cells::squeezed(text)).copied())
}

pub fn is_named(wanted: &str, index: usize, heading: &str) -> bool {
    wanted.to_lowercase() == heading.to_lowercase() || wanted == letter(index)
}

/// What the user says of the column.
pub fn stated(index: usize, heading: &str, options: &ImportOptions) -> Option<Role> {
    options
        .columns
        .iter()
        .rfind(|(wanted, _)| is_named(wanted, index, heading))
        .map(|(_, role)| *role)
}

pub fn is_heading(text: &str, options: &ImportOptions) -> bool {
    let is_closed = !text.contains(['(', '（']) || text.ends_with([')', '）']);
    known(text).is_some() && is_closed
        || options.columns.iter().any(|(wanted, _)| wanted.eq_ignore_ascii_case(text))
}

fn by_heading(heading: &str) -> Option<Role> {
    let says = |words: &[&str]| words.iter().any(|word| heading.to_lowercase().contains(word));
    match known(heading) {
        Some(Role::Length) if says(&["byte", "字节"]) => Some(Role::Bytes),
        Some(Role::Address) if says(&["plc", "modicon"]) => Some(Role::Plc),
        // As in `dbus-unit`.
        None if heading.to_lowercase().ends_with("-unit") => Some(Role::Unit),
        role => role,
    }
}

/// The roles of the columns, if `row` is their header: it names an address and what is there.
pub fn header(row: &[String], options: &ImportOptions) -> Option<Vec<Role>> {
    if row.len() > MAX_COLUMNS || row.iter().any(|cell| cells::integer(cell).is_some()) {
        return None;
    }
    let is_known = |cell: &String| by_heading(cell).is_some() || is_heading(cell, options);
    let role =
        |(index, cell): (usize, &String)| stated(index, cell, options).or_else(|| by_heading(cell));
    let mut roles =
        Vec::from_iter(row.iter().enumerate().map(|cell| role(cell).unwrap_or(Role::Ignore)));
    if !roles.contains(&Role::Address) && !roles.contains(&Role::Plc) {
        *roles.iter_mut().find(|role| **role == Role::Offset)? = Role::Address;
    }
    let tells = [Role::Name, Role::Symbol, Role::Description, Role::Type]
        .iter()
        .any(|role| roles.contains(role));
    (tells && row.iter().any(is_known)).then_some(roles)
}

/// Whether a column of no known role may hold scales, without which the values would be wrong.
pub fn may_scale(heading: &str, column: &[&str]) -> bool {
    let is_ten = |cell: &&str| cell.replace(['0', '.', ','], "") == "1";
    let is_named = ["sf", "precision", "精度"].contains(&&*cells::squeezed(heading));
    is_named && !column.is_empty()
        || column.iter().any(|cell| cell.starts_with("FIX"))
        || column.len() > 1 && column.iter().all(is_ten) && column.iter().any(|cell| *cell != "1")
}

type Test<'a> = &'a dyn Fn(&str) -> bool;

/// Headings such as `type` are used for several things, and the cells tell which.
pub fn by_content(role: Role, column: &[&str]) -> Role {
    let sample = &column[..column.len().min(200)];
    let share = |fits: Test| sample.iter().filter(|cell| fits(cell)).count() * 100 / sample.len();
    let needed = if role == Role::Ignore { 90 } else { 50 };
    match role {
        _ if column.is_empty() => role,
        Role::Type
        | Role::Table
        | Role::Function
        | Role::Access
        | Role::Writable
        | Role::Ignore => {
            let tests: [(Role, Test); 4] = [
                (Role::Table, &|cell| cells::table(cell).is_some()),
                (Role::Access, &|cell| cells::access(cell).is_some()),
                (Role::Type, &|cell| types::parse(cell).is_some()),
                (Role::Range, &|cell| role == Role::Type && values::range(cell, b';').is_some()),
            ];
            match tests.into_iter().find(|(_, fits)| share(fits) >= needed) {
                Some((found, _)) => found,
                None if role == Role::Function
                    && share(&|cell| cells::functions(cell).is_some()) < needed =>
                {
                    Role::Description
                }
                None => role,
            }
        }
        // Offsets of values repeat, and those of addresses rise.
        Role::Offset
            if sample.len() > 2
                && sample.is_sorted_by(|a, b| cells::integer(a) < cells::integer(b)) =>
        {
            Role::Address
        }
        _ => role,
    }
}
