// Simplified Chinese for the texts of this screen, by their English.

/** @type {Record<string, string>} */
export default {
  Overview: "总览",
  "An offset is set, but left out of {points}. To include it, record {corrected}.":
    "设备设有偏移量，但 {points} 未计入。如需计入，请记录 {corrected}。",
  "This device has id 0, so every device on its line will obey.": "该设备的站号为 0，同一线路上的所有设备都会执行。",
  "Switch on {label}?": "开启 {label}？",
  "Switch off {label}?": "关断 {label}？",
  "Switch on": "开启",
  "Switch off": "关断",
  "{label} may not have switched": "{label} 可能没有切换",
  "Problems: {count}": "异常：{count} 个",
  "No problems among the points that match.": "符合条件的测点都没有异常。",
  "No problems.": "没有异常。",
  "No points match.": "没有符合条件的测点。",
  "Alarms are not known": "报警状态未知",
  "No alarms": "没有报警",
  "{count} shelved": "{count} 条已搁置",
  "Leave full screen": "退出全屏",
  "Problems only": "只看异常",
  "Small trends": "小趋势图",
  "The small trends lack their past: {cause}": "小趋势图缺少历史数据：{cause}",
  Tiles: "卡片",
  Grid: "网格",
  "Full screen": "全屏",
};
