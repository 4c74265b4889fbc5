// Simplified Chinese for the texts of this screen, by their English.

/** @type {Record<string, string>} */
export default {
  "Bad checksums": "校验错误",
  "Bad replies": "错误应答",
  "Bus load": "总线负载",
  Console: "命令台",
  Exceptions: "异常应答",
  Frame: "报文",
  Health: "通信状况",
  "Hex bytes, or an ASCII or ADAM command. The checksum is added. A write is sent at once.":
    "输入十六进制字节，或 ASCII、ADAM 命令。校验码自动添加。写命令会立即发出。",
  "Input registers (04)": "输入寄存器 (04)",
  "Late replies": "迟到应答",
  "Line tools": "总线工具",
  Longest: "最大延迟",
  "Mean latency": "平均延迟",
  "Nothing has passed on this line yet.": "这条总线上还没有报文。",
  Pause: "暂停",
  "Registers of this bus": "此总线的寄存器",
  "Send exactly these bytes": "原样发送",
  "Skipped polls": "跳过的轮询",
  "The newest is first.": "最新的报文在最上面。",
  Timeouts: "超时",
  Traffic: "实时报文",
};
