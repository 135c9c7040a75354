import {
  type Document,
  isAlias,
  isCollection,
  isMap,
  isNode,
  isPair,
  isScalar,
  isSeq,
  LineCounter,
  parseDocument,
  type Scalar,
  type YAMLMap,
  type YAMLSeq,
} from 'yaml';
import { type FieldPath, InputError } from '../sim/input-error.js';

/** With every alias written out. */
const MAX_VALUES = 500_000;
const MAX_DEPTH = 32;
const TOO_MANY = `a scenario can have at most ${MAX_VALUES} values, with its aliases written out`;
const TOO_DEEP = `a scenario can nest at most ${MAX_DEPTH} deep`;
/** An IPsec key written without quotes looks like a number, and no number is this long. */
const SHORTEST_KEY_DIGITS = 32;

/** A YAML or JSON document, read at a cost that grows no faster than its length. */
export class YamlText {
  readonly value: unknown;
  readonly #lines = new LineCounter();
  readonly #document: Document;
  /** A size of undefined is an anchor whose value has not ended yet. */
  readonly #anchors = new Map<string, { node: Scalar | YAMLMap | YAMLSeq; size: number | undefined }>();

  /** `name` is what error messages call it. */
  constructor(
    text: string,
    private readonly name: string,
  ) {
    // Parsing is the slow part, so a text that must be too long is not parsed.
    if (text.split(/[,[]|^[ \t]*-|:\s/m, MAX_VALUES + 2).length > MAX_VALUES + 1)
      throw new InputError(TOO_MANY, [], name);
    // A no-break space, as from a web page, looks like a space and would be read as part of a key or value.
    const spaced = text.replaceAll('\u00a0', ' ');
    // The library's own checks of keys and aliases take quadratic time, so `#measure` makes them.
    this.#document = parseDocument(spaced, {
      lineCounter: this.#lines,
      merge: true,
      uniqueKeys: false,
      prettyErrors: false,
      logLevel: 'silent',
    });
    const [error] = this.#document.errors;
    if (error)
      throw new InputError(
        error.code === 'RESOURCE_EXHAUSTION' ? TOO_DEEP : error.message,
        [],
        this.#place(error.pos[0]),
      );
    this.#measure(this.#document.contents, 0);
    try {
      this.value = this.#document.toJS({ maxAliasCount: -1 });
    } catch (cause) {
      throw new InputError((cause as Error).message, [], name);
    }
  }

  /** The file and line of a field, or of the nearest field around it that is written down. */
  locate(path: FieldPath): string {
    let node: unknown = this.#document.contents;
    let offset = startOf(node);
    for (const key of path) {
      const pair = isMap(node)
        ? node.items.find((item) => isScalar(item.key) && String(item.key.value) === key)
        : undefined;
      node = isSeq(node) ? node.items[Number(key)] : pair?.value;
      const mark = pair?.key ?? node;
      if (!isNode(mark)) break;
      offset = startOf(mark);
    }
    return this.#place(offset);
  }

  #place(offset: number): string {
    return `${this.name}:${this.#lines.linePos(offset).line}`;
  }

  #refusal(node: unknown, reason: string): InputError {
    return new InputError(reason, [], this.#place(startOf(node)));
  }

  /** Checks a node, and returns how many values it stands for. */
  #measure(node: unknown, depth: number): number {
    if (depth > MAX_DEPTH) throw this.#refusal(node, TOO_DEEP);
    if (isPair(node)) return Math.max(this.#measure(node.key, depth), this.#measure(node.value, depth));
    if (isAlias(node)) {
      const anchor = this.#anchors.get(node.source);
      if (anchor?.size === undefined)
        throw this.#refusal(node, `the alias *${node.source} needs an anchor that has ended before it`);
      node.resolve = () => anchor.node;
      return anchor.size;
    }
    if (!isScalar(node) && !isCollection(node)) return 1;
    const anchor = { node, size: undefined as number | undefined };
    if (node.anchor) this.#anchors.set(node.anchor, anchor);
    if (isMap(node)) this.#checkKeys(node);
    if (isScalar(node) && typeof node.value === 'number' && (node.source?.length ?? 0) >= SHORTEST_KEY_DIGITS)
      node.value = node.source;
    const items: unknown[] = isScalar(node) ? [] : node.items;
    anchor.size = items.reduce((size: number, item) => size + this.#measure(item, depth + 1), 1);
    if (anchor.size > MAX_VALUES) throw this.#refusal(node, TOO_MANY);
    return anchor.size;
  }

  #checkKeys({ items }: YAMLMap): void {
    const seen = new Set<string>();
    for (const { key } of items) {
      if (!isScalar(key)) throw this.#refusal(key, 'a key must be a plain name');
      const name = String(key.source ?? key.value);
      if (seen.has(name))
        throw this.#refusal(key, `the key "${name.slice(0, 64)}" is there twice; keys must be unique`);
      seen.add(name);
    }
  }
}

const startOf = (node: unknown): number => (isNode(node) ? (node.range?.[0] ?? 0) : 0);
