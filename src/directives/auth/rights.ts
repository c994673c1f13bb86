/** Whether a caller has what a rule or a policy asks. Whatever is null or absent matches nothing. */
import { fromPlain } from "../../evaluate/values/plain.js";
import { reveal } from "../../evaluate/values/secrets.js";
import { Callable, describeType, equals, isDict, isList, type Value } from "../../evaluate/values/value.js";
import { Fault } from "../../source/fault.js";
import type { Exchange, Identity, SiteOfSetting } from "../directive.js";
import { asName, asNames } from "./provider.js";
import type { HeldRights, Hierarchy, Roles } from "./roles.js";
import type { Rights } from "./schemas.js";

export class AccessRequirement {
  private readonly hierarchy: Hierarchy;
  private readonly needsTenant: boolean;

  constructor(
    private readonly rights: Rights,
    private readonly roles: Roles,
    private readonly siteOf: SiteOfSetting,
  ) {
    const { hierarchy = {}, tenant, isolation, check_tenant, cross_tenant_access } = rights;
    this.hierarchy = new Map(Object.entries(hierarchy));
    this.needsTenant = isolation || (check_tenant ?? (tenant !== undefined || cross_tenant_access === false));
    if (isolation && (cross_tenant_access || check_tenant === false)) {
      const other = cross_tenant_access ? "cross_tenant_access: true" : "check_tenant: false";
      throw Fault.at("directive", `\`isolation: true\` contradicts \`${other}\``, siteOf("isolation"), {
        hint: "Keep one of them.",
      });
    }
    if (cross_tenant_access === false && check_tenant === false) {
      const message = "`cross_tenant_access: false` contradicts `check_tenant: false`";
      throw Fault.at("directive", message, siteOf("check_tenant"), { hint: "Keep one of them." });
    }
  }

  get hasCheck(): boolean {
    return this.rights.check !== undefined;
  }

  /** It asks for something that only a caller who has signed in can have. */
  get concernsCaller(): boolean {
    const { roles, permissions, claims, resource, tenant } = this.rights;
    return this.needsTenant || [roles, permissions, claims, resource, tenant].some((right) => right !== undefined);
  }

  /**
   * Tests everything except `check`. Undefined means that the caller is refused. Otherwise the result has the tenant
   * that the rule names, if it names one.
   * @param current the tenant that outer rules chose, or else the caller's own
   */
  async admit(
    identity: Identity,
    current: string | undefined,
    exchange: Exchange,
  ): Promise<{ tenant?: string | undefined } | undefined> {
    const { roles, claims, tenant } = this.rights;
    const held = this.roles.heldBy(identity, this.hierarchy);
    if (roles && !(await this.names("roles", exchange)).some((role) => held.roles.has(role))) return undefined;
    if (!(await this.hasPermissions(identity, held, exchange))) return undefined;
    if (claims && !(await this.hasClaims(identity, exchange))) return undefined;
    const wanted = tenant === undefined ? current : asName(await this.value("tenant", exchange));
    if (this.needsTenant && !this.reaches(wanted, identity, held)) return undefined;
    return tenant === undefined ? {} : { tenant: wanted };
  }

  /**
   * Evaluates `check`. It must give a boolean, null or a response to send, since text such as "false" would count as
   * true.
   */
  async check(exchange: Exchange): Promise<boolean | Response> {
    const { check = true } = this.rights;
    if (typeof check === "boolean") return check;
    const result = await exchange.evaluate(check);
    const verdict = exchange.responseOf(result) ?? reveal(result) ?? false;
    if (typeof verdict === "boolean" || verdict instanceof Response) return verdict;
    throw this.wrongType("check", "true or false", verdict);
  }

  private async hasPermissions({ id }: Identity, held: HeldRights, exchange: Exchange): Promise<boolean> {
    const { permissions, resource } = this.rights;
    const needed = permissions ? await this.names("permissions", exchange) : [];
    if (permissions instanceof Callable && needed.length === 0) return false;
    const holds = (permission: string): boolean => held.permissions.has(permission);
    if (resource === undefined) return needed.every(holds);
    const name = asName(await this.value("resource", exchange));
    if (name === undefined) return false;
    const listed = this.roles.resources.get(name);
    if (listed) {
      const mayReach = listed.roles?.some((role) => held.roles.has(role)) ?? true;
      return mayReach && needed.every((each) => holds(each) && (listed.permissions?.includes(each) ?? true));
    }
    if (needed.length === 0) return name === id;
    return needed.every((each) => holds(`${each}:${name}`) || holds(`${each}:*`) || (name === id && holds(each)));
  }

  private async hasClaims({ user }: Identity, exchange: Exchange): Promise<boolean> {
    const wanted = await this.value("claims", exchange);
    if (!isDict(wanted)) throw this.wrongType("claims", "an object", wanted);
    return [...wanted].every(([name, value]) => matches(reveal(user.get(name) ?? null), value));
  }

  private reaches(wanted: string | undefined, { tenant, user }: Identity, held: HeldRights): boolean {
    if (wanted === undefined) return false;
    if (wanted === tenant) return true;
    const isGranted = asNames(user.get("tenants")).includes(wanted) || held.permissions.has(`tenant:${wanted}:access`);
    return isGranted && this.rights.cross_tenant_access === true;
  }

  private async names(setting: "roles" | "permissions", exchange: Exchange): Promise<string[]> {
    const written = this.rights[setting];
    if (Array.isArray(written)) return written;
    const value = (await this.value(setting, exchange)) ?? [];
    const wrong = (isList(value) ? value : [value]).find((item) => asName(item) === undefined);
    if (wrong !== undefined) throw this.wrongType(setting, "names", wrong);
    return asNames(value);
  }

  private async value(setting: keyof Rights, exchange: Exchange): Promise<Value> {
    const written = this.rights[setting];
    return written instanceof Callable ? reveal(await exchange.evaluate(written)) : fromPlain(written);
  }

  private wrongType(setting: string, expected: string, value: Value): Fault {
    return Fault.at(
      "type",
      `\`${setting}\` must give ${expected}, and gave ${describeType(value)}`,
      this.siteOf(setting),
    );
  }
}

/** A claim that is a list must contain every wanted value. Any other claim must equal one of them. */
function matches(claim: Value, wanted: Value): boolean {
  const options = isList(wanted) ? wanted : [wanted];
  if (isList(claim)) return options.every((option) => claim.some((item) => isSame(item, option)));
  return options.some((option) => isSame(claim, option));
}

/** Compares ids as text, since a path gives "7" where a token may hold 7. */
function isSame(claim: Value, wanted: Value): boolean {
  if (claim === null || claim === "") return false;
  const name = asName(claim);
  return name === undefined ? equals(claim, wanted) : name === asName(wanted);
}
