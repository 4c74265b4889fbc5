// Simplified Chinese for the texts of this screen, by their English.

/** @type {Record<string, string>} */
export default {
  Clients: "客户端",
  Connected: "已连接",
  Connecting: "正在连接",
  Dropped: "已丢弃",
  Lag: "滞后",
  "Modbus TCP gateways": "Modbus TCP 网关",
  "None. Add [mqtt], [postgres] or [webhook] to the site file.":
    "未配置。可在站点文件中添加 [mqtt]、[postgres] 或 [webhook]。",
  "None. Add gateway = ADDRESS to a bus in the site file.": "未配置。可在站点文件中为总线添加 gateway = 地址。",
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
