/** Tells a misspelt key from one that is only alike, as `host2` is to `host1` and `max_size` to `min_size`. */
import { editDistance } from "../source/suggest.js";

const LONGEST_KEY = 64;
/** More keys than this are looked up in an index, and not compared one by one. */
const FEW_KEYS = 48;
const LONG_WORD = 8;

/** Words of configuration that are a letter or two from another. Whoever writes one of them means it. */
const WORDS = new Set(
  `ack acl add age alb all amd api app apt arg arm arn auth aws back bar base batch baz bcc beta bin bind blob block body
  book boot bot build burst cache call cap card cart case cast cdn cell cert char chart chat city class clock code cold
  color command comment cool copy core cors cost count cpu cron csp csr css csv dark data date day db dead deb del delay
  dev dir disk dist dns doc down drop dst east edge elb end env ext fail fast feed file fill find fix flag flow fog font
  foo fork form ftp gap gcp gcs get gid git gpu grant group grpc hard hash head heap height help hint hit hold home hook
  host hot hour html http https id idle imap imaps init int ip issue issuer job js json jwk jwks jwt key kind kms label lag
  lang last late layer lazy ldap ldaps lead left level lib life light like limit line link lint list live load local
  locale lock log logger login logo long look loop low mac mail main man map mark mask master match max mem meta min mix
  mock mod mode model mount mqtt mssql mtls mysql name net new next nlb node none note now old one opt org out pack page
  part pass patch path peer pem php pid pin ping pod poll pool pop port post pre prod production prop pub pull push put
  queue rack ram range rank rate ratio raw read ready real red ref region relay reload replay repo report req res reset
  rest right ring role room root route router row rpc rps rss rule run safe sale salt sasl save scale scan scope score
  seed send serve server service set sftp share shard shell show side sign sink site size skip slot slow smtp smtps sms
  sns soft sort span spec sql sqs src ssh ssl sso stack stage star start stat state step stop store style sub sum sync
  tab table tag tail task tax tcp team temp term test text tier tile time timer tip title tld tls tmp token tool top
  trace track ttl tty type udp uid unit url use user uuid val var vat view vpc vpn wait wal warm warn watch web week
  weight west word work worker write wss xml yaml zip zone`.split(/\s+/),
);
/** In these words the final `s` means "secure", and is no plural. */
const SECURE = /^(?:http|ftp|ldap|imap|smtp|amqp|mqtt|grpc|redis|ws)s$/;

/** Finds the keys that a key may be a misspelling of. */
export class Spellings {
  private readonly plain: readonly string[];
  private index: Map<string, number[]> | undefined;

  constructor(private readonly keys: readonly string[]) {
    this.plain = keys.map(plainly);
  }

  /** In the order of the keys. */
  meantBy(key: string): string[] {
    if (key.length > LONGEST_KEY) return [];
    const plain = plainly(key);
    const places = this.keys.length <= FEW_KEYS ? this.keys.keys() : this.near(plain);
    return [...places].flatMap((at) => {
      const [other = key, otherPlain = ""] = [this.keys[at], this.plain[at]];
      if (other === key || Math.abs(otherPlain.length - plain.length) > 2) return [];
      if (digitsOf(key) !== digitsOf(other)) return [];
      return (plain === otherPlain ? plain.length > 1 : isMisspelt(key, other)) ? other : [];
    });
  }

  /**
   * The indexes of the keys that may be one typo away. Two such keys are equal once each has lost at most one letter.
   */
  private near(plain: string): Set<number> {
    if (!this.index) {
      const index = (this.index = new Map<string, number[]>());
      this.plain.forEach((each, at) => {
        for (const form of each.length > LONGEST_KEY ? [] : shortened(each)) {
          const places = index.get(form);
          if (!places) index.set(form, [at]);
          else if (places.length < FEW_KEYS) places.push(at);
        }
      });
    }
    return new Set(shortened(plain).flatMap((form) => this.index?.get(form) ?? []));
  }
}

/** Without case, and without what stands between words. */
export function plainly(key: string): string {
  return key.toLowerCase().replace(/[-_ ]/g, "");
}

function digitsOf(key: string): string {
  return key.match(/\d+/g)?.join(" ") ?? "";
}

function shortened(plain: string): string[] {
  const forms = [plain];
  for (const { index } of plain.matchAll(/\D/g)) forms.push(plain.slice(0, index) + plain.slice(index + 1));
  return forms;
}

function wordsOf(key: string): string[] {
  return key
    .replace(/(\p{Ll})(\p{Lu})|(\p{Lu})(\p{Lu}\p{Ll}{2})/gu, "$1$3 $2$4")
    .toLowerCase()
    .split(/[-_ ./:]+/);
}

function isMisspelt(key: string, meant: string): boolean {
  const distance = editDistance(plainly(key), plainly(meant), 3);
  if (distance > 3) return false;
  const [words, meantWords] = [wordsOf(key), wordsOf(meant)];
  if (words.length === meantWords.length && words.every((word, at) => isSameOrSlip(word, meantWords[at] ?? "")))
    return true;
  // The typo may move the border of two words, as in `maxs_ize`. An extra short word, as in `zone_b`, is no typo.
  const isWhole = (some: string[], others: string[]): boolean => some.every((word) => others.includes(word));
  if (isWhole(words, meantWords) || isWhole(meantWords, words)) return false;
  return words.length !== meantWords.length && distance === 1 && isSameOrSlip(plainly(key), plainly(meant));
}

function isSameOrSlip(word: string, meant: string): boolean {
  if (word === meant) return true;
  const [short, long] = word.length < meant.length ? [word, meant] : [meant, word];
  const isShuffled = word.split("").sort().join("") === meant.split("").sort().join("");
  if (long.length < 3) return isShuffled && WORDS.has(meant);
  // As in `asynchronous` and `asymmetric`.
  if (long === `a${short}` && short.startsWith("sy")) return false;
  if (short.length > 2 && (long === `${short}s` || (long === `${short}d` && short.endsWith("e"))))
    return !SECURE.test(long);
  if (short.length > 3 && short.replace(/ys?$/, "ies") === long) return true;
  if (WORDS.has(word) || (word.endsWith("s") && meant.endsWith("s") && WORDS.has(word.slice(0, -1)))) return false;
  const distance = editDistance(word, meant, 2);
  // Names of three letters, such as currencies and airports, are often one letter apart.
  if (long.length === 3) return distance === 1 && (isShuffled || WORDS.has(meant));
  if (distance !== 2 || !word.startsWith(meant.slice(0, 2))) return distance === 1;
  return isShuffled || short.length >= LONG_WORD;
}
