import { type Call, operator } from "../../evaluate/host/operator.js";
import { fromPlain, toPlain } from "../../evaluate/values/plain.js";
import { didYouMean } from "../../source/suggest.js";
import { jsonText } from "../json-text.js";

type ServiceMethod = (...args: unknown[]) => unknown;

export const invokeOperator = operator({
  name: "host.invoke",
  aliases: ["java.invoke"],
  help: "Calls a method of an object in the host's `services` option, with plain data, and waits for its result.",
  example: 'create_user: (name) => @host.invoke("UserService", "create", { name: name })',
  params: { service: "string", method: "string", args: "...any" },
  // Nothing says what a method does.
  io: "writes",
  volatile: true,
  failure: "function",
  run({ service, method, args }, call) {
    const target = serviceNamed(call, service);
    const methods = methodsOf(target);
    const found = methods.get(method);
    if (!found) {
      throw call.fail("argument", `The service ${call.show(service)} has no method ${call.show(method)}`, {
        at: "method",
        hint: call.secret ? undefined : didYouMean(method, [...methods.keys()]),
      });
    }
    // A value may hold one part many times, and the plain copy repeats each. This call fails if that copy would be too
    // large.
    jsonText(call, args);
    const plain = toPlain(args, () => {
      throw call.fail("argument", "A service takes data, not a function", { at: "args" });
    });
    const result = Reflect.apply(found, target, plain as unknown[]);
    const waits = typeof (result as PromiseLike<unknown> | null | undefined)?.then === "function";
    return waits ? Promise.resolve(result).then((value) => fromPlain(value)) : fromPlain(result);
  },
});

function serviceNamed(call: Call, name: string): object {
  const { services = {} } = call.host.options;
  const service: unknown = Object.hasOwn(services, name) ? services[name] : undefined;
  if (Object(service) === service) return service as object;
  const near = call.secret ? undefined : didYouMean(name, Object.keys(services));
  throw call.fail("argument", `There is no service ${call.show(name)}`, {
    at: "service",
    hint: near ?? "The host program passes its objects in the `services` option.",
  });
}

/** Its own and its classes' methods: no getter, no constructor, and nothing that every object or function has. */
function methodsOf(service: object): Map<string, ServiceMethod> {
  const builtIn: object = typeof service === "function" ? Function.prototype : Object.prototype;
  const members = new Map<string, unknown>();
  for (let holder: object | null = service; holder; holder = Reflect.getPrototypeOf(holder)) {
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(holder))) {
      if (!(name in builtIn) && !members.has(name)) members.set(name, value);
    }
  }
  return new Map([...members].filter((member): member is [string, ServiceMethod] => isMethod(member[1])));
}

/** Classes and built-in constructors are the functions whose `prototype` cannot be replaced. */
function isMethod(value: unknown): boolean {
  return typeof value === "function" && Object.getOwnPropertyDescriptor(value, "prototype")?.writable !== false;
}
