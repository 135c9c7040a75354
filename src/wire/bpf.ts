/** `struct sock_filter`: one instruction of classic BPF. */
export interface FilterInstruction {
  readonly code: number;
  readonly jt: number;
  readonly jf: number;
  readonly k: number;
}

/** What a filter can read. Offset 0 of a load is `bytes[at]`. */
export interface FilterInput {
  readonly bytes: Buffer;
  readonly at: number;
  /** Where `SKF_LL_OFF` and `SKF_NET_OFF` point; undefined where there is no such header. */
  readonly linkAt: number | undefined;
  readonly networkAt: number;
  /** The `SKF_AD_*` value at this offset. */
  ancillary(offset: number): number;
}

export const SKF_AD = {
  PROTOCOL: 0,
  PKTTYPE: 4,
  IFINDEX: 8,
  MARK: 20,
  QUEUE: 24,
  HATYPE: 28,
  CPU: 36,
  VLAN_TAG: 44,
  VLAN_TAG_PRESENT: 48,
  VLAN_TPID: 60,
  MAX: 64,
} as const;
const AD_OFF = -0x1000;
const NET_OFF = -0x10_0000;
const LL_OFF = -0x20_0000;
const MAX_INSTRUCTIONS = 4096;
const MEMORY_WORDS = 16;

const CLASS = { LD: 0, LDX: 1, ST: 2, STX: 3, ALU: 4, JMP: 5, RET: 6, MISC: 7 };
const MODE = { IMM: 0x00, ABS: 0x20, IND: 0x40, MEM: 0x60, LEN: 0x80, MSH: 0xa0 };
const LOAD_SIZES = [4, 2, 1];
const FROM_X = 0x08;
const JUMP_ALWAYS = 0x05;
const RETURN_A = 0x16;
const A_TO_X = 0x07;

/** By operation number. A result of undefined ends the filter with 0. */
const ALU: readonly ((a: number, b: number) => number | undefined)[] = [
  (a, b) => a + b,
  (a, b) => a - b,
  (a, b) => Math.imul(a, b),
  (a, b) => (b === 0 ? undefined : a / b),
  (a, b) => a | b,
  (a, b) => a & b,
  (a, b) => a << b,
  (a, b) => a >>> b,
  (a) => -a,
  (a, b) => (b === 0 ? undefined : a % b),
  (a, b) => a ^ b,
];
const JUMPS: readonly ((a: number, b: number) => boolean)[] = [
  () => true,
  (a, b) => a === b,
  (a, b) => a > b,
  (a, b) => a >= b,
  (a, b) => (a & b) !== 0,
];

const both = (code: number): number[] => [code, code | FROM_X];
const VALID_CODES = new Set([
  ...[
    0x00,
    0x20,
    0x28,
    0x30,
    0x40,
    0x48,
    0x50,
    0x60,
    0x80,
    0x01,
    0x61,
    0x81,
    0xb1,
    0x02,
    0x03,
    0x84,
    JUMP_ALWAYS,
    0x06,
    RETURN_A,
    A_TO_X,
    0x87,
  ],
  ...[0x04, 0x14, 0x24, 0x34, 0x44, 0x54, 0x64, 0x74, 0x94, 0xa4, 0x15, 0x25, 0x35, 0x45].flatMap(both),
]);

const isAncillary = ({ code, k }: FilterInstruction): boolean =>
  (code & 0xe7) === MODE.ABS && (k | 0) < 0 && (k | 0) >= AD_OFF;
const readsMemory = (code: number): boolean => code === 0x60 || code === 0x61;
const writesMemory = (code: number): boolean => code === CLASS.ST || code === CLASS.STX;

function successors({ code, jt, jf, k }: FilterInstruction, at: number): number[] {
  if ((code & 7) === CLASS.RET) return [];
  if ((code & 7) !== CLASS.JMP) return [at + 1];
  return code === JUMP_ALWAYS ? [at + 1 + (k >>> 0)] : [at + 1 + (jt & 0xff), at + 1 + (jf & 0xff)];
}

function instructionFault(instruction: FilterInstruction, writtenWords: number): string | undefined {
  const { code } = instruction;
  const k = instruction.k >>> 0;
  if (!VALID_CODES.has(code)) return 'has an unknown opcode';
  if ((code === 0x34 || code === 0x94) && k === 0) return 'divides by zero';
  if ((code === 0x64 || code === 0x74) && k >= 32) return 'shifts by 32 bits or more';
  if ((readsMemory(code) || writesMemory(code)) && k >= MEMORY_WORDS)
    return 'uses a memory word that does not exist';
  if (readsMemory(code) && !(writtenWords & (1 << k)))
    return 'reads a memory word that may not have been written';
  if (isAncillary(instruction) && (k % 4 !== 0 || (k | 0) - AD_OFF >= SKF_AD.MAX))
    return 'loads an unknown extension';
  return undefined;
}

/** Why Linux would refuse this program, if it would. */
export function filterFault(program: readonly FilterInstruction[]): string | undefined {
  if (program.length === 0 || program.length > MAX_INSTRUCTIONS)
    return `a filter has 1 to ${MAX_INSTRUCTIONS} instructions`;
  // For each instruction, the memory words that are written on every way to it.
  const written = program.map((_, at): number => (at === 0 ? 0 : 0xffff));
  for (const [at, instruction] of program.entries()) {
    const before = written[at] ?? 0;
    const next = successors(instruction, at);
    const fault =
      instructionFault(instruction, before) ??
      (next.some((to) => to >= program.length) ? 'runs past the end' : undefined);
    if (fault) return `instruction ${at} ${fault}`;
    for (const to of next)
      written[to] =
        (written[to] ?? 0) & (writesMemory(instruction.code) ? before | (1 << instruction.k) : before);
  }
  return undefined;
}

/** The first `SKF_AD_*` offset that the program loads and that is not in `SKF_AD`. */
export function unknownExtension(program: readonly FilterInstruction[]): number | undefined {
  const known: number[] = Object.values(SKF_AD);
  return program
    .filter(isAncillary)
    .map(({ k }) => (k | 0) - AD_OFF)
    .find((offset) => !known.includes(offset));
}

function load(
  { bytes, at, linkAt, networkAt }: FilterInput,
  offset: number,
  size: number,
): number | undefined {
  const start =
    offset >= 0
      ? at + offset
      : offset >= NET_OFF
        ? networkAt + offset - NET_OFF
        : (linkAt ?? NaN) + offset - LL_OFF;
  return start >= 0 && start + size <= bytes.length ? bytes.readUIntBE(start, size) : undefined;
}

/** Runs a program that `filterFault` has passed. Returns how many bytes to keep; 0 drops the packet. */
export function runFilter(program: readonly FilterInstruction[], input: FilterInput): number {
  const memory: number[] = [];
  let a = 0;
  let x = 0;
  for (let at = 0; ; at++) {
    const instruction = program[at] as FilterInstruction;
    const { code, jt, jf } = instruction;
    const k = instruction.k >>> 0;
    const operand = code & FROM_X ? x : k;
    let result: number | undefined;
    switch (code & 7) {
      case CLASS.RET:
        return code === RETURN_A ? a : k;
      case CLASS.JMP:
        at += code === JUMP_ALWAYS ? k : (JUMPS[code >> 4]?.(a, operand) ? jt : jf) & 0xff;
        continue;
      case CLASS.ST:
      case CLASS.STX:
        memory[k] = code === CLASS.ST ? a : x;
        continue;
      case CLASS.MISC:
        if (code === A_TO_X) x = a;
        else a = x;
        continue;
      case CLASS.ALU:
        result = ALU[code >> 4]?.(a, operand);
        break;
      default:
        result = isAncillary(instruction)
          ? input.ancillary((k | 0) - AD_OFF)
          : fetch(input, code, k, x, memory);
    }
    if (result === undefined) return 0;
    if ((code & 7) === CLASS.LDX) x = result >>> 0;
    else a = result >>> 0;
  }
}

function fetch(input: FilterInput, code: number, k: number, x: number, memory: number[]): number | undefined {
  const size = LOAD_SIZES[(code >> 3) & 3] ?? 1;
  switch (code & 0xe0) {
    case MODE.IMM:
      return k;
    case MODE.MEM:
      return memory[k];
    case MODE.LEN:
      return input.bytes.length - input.at;
    case MODE.MSH: {
      const byte = load(input, k | 0, 1);
      return byte === undefined ? undefined : (byte & 0xf) * 4;
    }
    default:
      return load(input, ((code & 0xe0) === MODE.IND ? x + k : k) | 0, size);
  }
}
