const HIDDEN = '(hidden)';
const KEY_FIELDS = ['key', 'authKey'];
/** In an `ip xfrm` command, a key follows the name of its algorithm. */
const ALGORITHM_AND_KEY =
  /(\b(?:aead|enc|auth|auth-trunc)\s+(?:'[^']*'|"[^"]*"|\S+)\s+)(?:'[^']*'|"[^"]*"|[^\s'"]+)/g;
const LONG_HEX = /\b(?:0x)?[\da-f]{32,}\b/gi;

/** A command line, or other text of a user's, with anything that could be an IPsec key taken out. */
export function redactText(text: string): string {
  return (/\bxfrm\b/.test(text) ? text.replace(ALGORITHM_AND_KEY, `$1${HIDDEN}`) : text).replace(
    LONG_HEX,
    HIDDEN,
  );
}

/** A copy of a scenario that is safe to show: its SAs' keys, and those in its commands, are taken out. */
export function redactScenario<T>(scenario: T): T {
  return redact(scenario, []) as T;
}

function redact(value: unknown, path: readonly string[]): unknown {
  const [, , section, ...rest] = path;
  if (section === 'ipsec' && KEY_FIELDS.includes(rest.at(-1) ?? '')) return HIDDEN;
  if (typeof value === 'string') return section === 'run' ? redactText(value) : value;
  if (Array.isArray(value)) return value.map((item) => redact(item, path));
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(
    Object.entries(value).map(([name, field]) => [name, redact(field, [...path, name])]),
  );
}
