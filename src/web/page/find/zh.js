// Simplified Chinese for the texts of this screen, by their English.

/** @type {Record<string, string>} */
export default {
  Action: "操作",
  Add: "添加",
  Baud: "波特率",
  "Choose a port, and scan it. A scan only reads.": "选择端口后开始扫描。扫描只读取，不写入。",
  "Devices of this site": "本站点的设备",
  Even: "偶校验",
  Finds: "扫描结果",
  "Found on {link}: {count}": "在 {link} 上找到 {count} 台设备",
  Ids: "站号范围",
  "In the site as {name}": "已加入站点：{name}",
  Line: "通信参数",
  "Name (optional)": "名称（可选）",
  "No parity": "无校验",
  Notes: "备注",
  "Nothing answered. Check the power, try swapping A and B, or try all speeds and parities.":
    "没有设备应答。请检查电源，尝试对调 A、B 线，或扫描全部波特率和校验方式。",
  Odd: "奇校验",
  Parity: "校验",
  Port: "端口",
  Protocol: "协议",
  Remove: "移除",
  Scan: "扫描",
  "Scanning {link}: {done} of {total}": "正在扫描 {link}：{done} / {total}",
  "Stop scanning": "停止扫描",
  "This machine has no serial port. Plug the adapter in, and reload the page.":
    "本机没有串口。请插入转换器后刷新页面。",
  "{name} will no longer be polled, and its alarms are removed. Its history stays.":
    "将不再轮询 {name}，并移除其报警设置。历史数据会保留。",
  "Add a device without a scan": "不扫描，直接添加设备",
  "Add all": "全部添加",
  "Add the device": "添加设备",
  "Added: {names}": "已添加：{names}",
  "Choose points": "选择测点",
  "Name the channels": "为通道命名",
  "Names, periods and points": "名称、周期和测点",
  Usual: "默认",
  "Modbus TCP is tcp://host:502, and a serial server is serial+tcp://host:port. Points are addresses such as holding:0-9 or input:0:f32.":
    "Modbus TCP 写作 tcp://主机:502，串口服务器写作 serial+tcp://主机:端口。测点写作 holding:0-9 或 input:0:f32 这样的地址。",
};
