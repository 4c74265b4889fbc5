// The site's points, in the user's groups.

import { live } from "./live.js";
import { t } from "./words.js";

/**
 * `label` leaves out the device where the group's name already tells it.
 * @typedef {{point: Api.Point, device?: Api.Device, label: string}} Member
 * `device` is set if the group is that device's own.
 * @typedef {{name: string, device?: Api.Device, members: Member[]}} Group
 */

/**
 * The groups that the user has named come first. Other points stay with their device.
 * @returns {Group[]}
 */
export function groups() {
  const all = [
    ...live.site.devices.flatMap((device) => device.points.map((point) => ({ point, device }))),
    ...live.site.computed.map((point) => ({ point, device: undefined })),
  ];
  /** @type {Map<string, Group>} */
  const byName = new Map();
  for (const { point } of all) if (point.group) byName.set(point.group, { name: point.group, members: [] });
  for (const { point, device } of all) {
    const name = point.group || (device?.name ?? t("Computed"));
    const group = byName.get(name) ?? { name, members: [] };
    if (device?.name === name) group.device = device;
    group.members.push({ point, device, label: !device || device.name === name ? point.label : point.full_label });
    byName.set(name, group);
  }
  return [...byName.values()];
}

/**
 * Whether each word of `filter` is in the member's label, name or group.
 * @param {Group} group
 * @param {Member} member
 * @param {string} filter
 */
export function matches(group, { point }, filter) {
  const text = `${group.name} ${point.full_label} ${point.point}`.toLowerCase();
  const words = filter.toLowerCase().split(/\s+/);
  return words.every((word) => text.includes(word));
}
