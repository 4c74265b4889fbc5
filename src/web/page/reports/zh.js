// Simplified Chinese for this screen, by its English.

/** @type {Record<string, string>} */
export default {
  "Choose points. With none, all are reported.": "选择测点。不选则统计全部。",
  "Figures for": "统计周期",
  "First day": "第一天",
  "Last day": "最后一天",
  "Only the first periods are shown here. The files have all.": "此处只显示最早的几个周期，文件中包含全部内容。",
  Reports: "报表",
  Show: "显示",
  "The whole time": "整段时间",
};
