/** The addresses and ranges of `trust_proxy`. */
import { BlockList, isIP } from "node:net";
import { Fault } from "../../source/fault.js";
import type { Site } from "../../source/source.js";

export function proxyRanges(setting: readonly string[], site: Site): BlockList {
  const proxies = new BlockList();
  for (const range of setting) {
    const [address = "", bits] = range.split("/");
    const family = familyOf(address);
    const most = family === "ipv4" ? 32 : 128;
    if (!isIP(address) || !/^\d+$/.test(bits ?? "0") || Number(bits) > most) {
      const hint = 'Write the number of proxies, or addresses and ranges such as "10.0.0.0/8".';
      throw Fault.at("directive", `\`${range}\` is not an address or a range`, site, { hint });
    }
    proxies.addSubnet(address, Number(bits ?? most), family);
  }
  return proxies;
}

export function familyOf(address: string): "ipv4" | "ipv6" {
  return isIP(address) === 6 ? "ipv6" : "ipv4";
}
