// Simplified Chinese for the texts of this screen, by their English.

/** @type {Record<string, string>} */
export default {
  Actions: "操作",
  "All channels": "所有通道",
  Backup: "备份",
  "Changed: {count}": "已修改 {count} 项",
  Changes: "修改内容",
  Channel: "通道",
  Close: "关闭",
  Communication: "通信",
  "Enter a number": "请输入数字",
  "Every device on this line obeys a write to id 0. Go on only if this one is alone.":
    "这条总线上的所有设备都会执行对站号 0 的写入。仅在总线上只有这一台设备时继续。",
  "Some settings are not shown: {error}": "部分参数未显示：{error}",
  "Talking to the device…": "正在与设备通信…",
  "The device has changed since the review. Nothing was written; review it again.":
    "核对之后设备中的参数发生了变化。未写入任何内容，请重新核对。",
  New: "新值",
  "No device of this site has a profile with settings.": "本站点没有可设置参数的设备。",
  "Not everything was written": "未能全部写入",
  "Nothing to write": "无需写入",
  Old: "原值",
  "Read again": "重新读取",
  "Reading the device…": "正在读取设备…",
  "Restore a backup…": "从备份恢复…",
  "Restore the communication settings too": "同时恢复通信参数",
  Result: "结果",
  "Review changes": "核对修改",
  "Set to now": "校准为当前时间",
  Setting: "参数",
  "Some of this takes effect at the next power-up.": "部分参数在重新上电后生效。",
  "Takes effect at power-up": "重新上电后生效",
  "The device already has these settings.": "设备中已经是这些参数。",
  "This changes how the device is reached. It is written last, and the site file follows the device.":
    "这会改变设备的通信参数。它们最后写入，站点文件会随之更新。",
  "To correct: {wrong}": "{wrong} 项需要更正",
  "Write to {name}?": "写入 {name}？",
  "Written to {name}": "已写入 {name}",
  "You may look, but not write.": "只能查看，不能写入。",
  "{label}, all channels": "{label}（所有通道）",
  "{low} to {high}": "{low} 至 {high}",
};
