/** What roles include and grant. */
import { Fault } from "../../source/fault.js";
import { didYouMean } from "../../source/suggest.js";
import type { Identity, SiteOfSetting } from "../directive.js";
import { asNames } from "./provider.js";
import type { Rbac } from "./schemas.js";

/** For each role, those that it includes directly. */
export type Hierarchy = ReadonlyMap<string, readonly string[]>;

export interface HeldRights {
  readonly roles: ReadonlySet<string>;
  readonly permissions: ReadonlySet<string>;
}

export class Roles {
  readonly resources: ReadonlyMap<string, Rbac["resources"][string]>;
  private readonly defined: ReadonlyMap<string, Rbac["roles"][string]>;

  /** @param siteOf below `rbac` */
  constructor(rbac: Rbac | undefined, siteOf: SiteOfSetting) {
    this.resources = new Map(Object.entries(rbac?.resources ?? {}));
    this.defined = new Map(Object.entries(rbac?.roles ?? {}));
    for (const [name, { inherits }] of this.defined) {
      const site = siteOf("roles", name, "inherits");
      const unknown = inherits.find((role) => !this.defined.has(role));
      if (unknown !== undefined) {
        throw Fault.at("directive", `The role \`${name}\` inherits \`${unknown}\`, which \`rbac.roles\` lacks`, site, {
          hint: didYouMean(unknown, this.defined.keys()),
        });
      }
      if (this.including(inherits).has(name)) throw Fault.at("cycle", `The role \`${name}\` inherits itself`, site);
    }
  }

  /** The roles, and all that they include. */
  including(roles: readonly string[], hierarchy?: Hierarchy): Set<string> {
    const all = new Set(roles);
    for (const role of all) {
      for (const included of this.defined.get(role)?.inherits ?? []) all.add(included);
      for (const included of hierarchy?.get(role) ?? []) all.add(included);
    }
    return all;
  }

  heldBy(identity: Identity, hierarchy: Hierarchy): HeldRights {
    const roles = this.including(identity.roles, hierarchy);
    const granted = [...roles].flatMap((role) => this.defined.get(role)?.permissions ?? []);
    return { roles, permissions: new Set([...asNames(identity.user.get("permissions")), ...granted]) };
  }
}
