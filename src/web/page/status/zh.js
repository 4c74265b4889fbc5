// Simplified Chinese for the texts of this screen, by their English.

/** @type {Record<string, string>} */
export default {
  Clients: "客户端",
  Connected: "已连接",
  Connecting: "正在连接",
  Dropped: "已丢弃",
  Lag: "滞后",
  "Modbus TCP gateways": "Modbus TCP 网关",
  "There are none.": "未配置。",
  "Set up publishing": "设置数据发布",
  "Set up a gateway": "设置网关",
  Publishers: "数据发布",
  Recording: "正在记录",
  "Samples sent": "已发送样本",
  Status: "运行状态",
  "Stored since the start": "启动以来已存储",
  "Table of {name}": "{name}表",
  Target: "目标",
  Database: "数据库",
  "Free space": "剩余空间",
  "{waiting} waiting": "{waiting} 条待发送",
};
