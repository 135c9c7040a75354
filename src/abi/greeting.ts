import type { Handlers } from './call.js';
import { type Description, Process } from './process.js';
import type { Programs, ProgramSpec } from './programs.js';
import { item, PROTOCOL_VERSION, ProtocolError, readLong, type Request } from './protocol.js';
import { cString, words } from './structs/basic.js';

const INHERITED_SIZE = 16;
/** A launcher has no memory to speak of, so any address will do for the name in the reply. */
const NAME_ADDRESS = 4096;

export function launchRequest({ host, name, privileged }: ProgramSpec): Request {
  return {
    name: 'launch',
    args: [PROTOCOL_VERSION, Number(privileged)],
    memory: [host, name].map((text) => item(0, 0, Buffer.from(text))),
    thread: 0,
    watchesReal: false,
  };
}

/** The process that a connection belongs to, from its first request. A launcher counts as one, with no files. */
export function greet(programs: Programs, { name, args, memory }: Request): Process {
  const [first = 0, second = 0] = args;
  if (name === 'launch') {
    if (first !== PROTOCOL_VERSION)
      throw new ProtocolError('the service is another version of phclab; use the same one for both');
    const [host = '', programName = ''] = memory.map(({ bytes }) => bytes.toString());
    const program = programs.add({ host, name: programName, privileged: second !== 0 });
    const launcher = new Process(program);
    program.release();
    return launcher;
  }
  const program = programs.get(first);
  if (name === 'start') return new Process(program);
  const known = program.processes.get(second);
  if (known && name === 'fork') return new Process(program, known);
  if (known && name === 'join') return known;
  throw new ProtocolError('the service does not know this process');
}

export const GREETING_CALLS: Handlers = {
  launch(call) {
    call.write(NAME_ADDRESS, cString(call.host.caller.name, 'utf8'));
    return call.process.program.id;
  },
  join: (call) => call.process.id,
  fork: (call) => call.process.id,

  /**
   * (program, sockets, count, lockstep flag, alarm flag). After exec: of the sockets that the process finds
   * open, marks those that are placeholders.
   */
  start(call) {
    const sockets = call.read(call.long(1), call.long(2) * INHERITED_SIZE);
    const table = new Map<number, Description>();
    for (let at = 0; at < sockets.length; at += INHERITED_SIZE) {
      const description = call.process.program.descriptions.get(readLong(sockets, at + 8));
      if (!description) continue;
      table.set(sockets.readInt32LE(at), description);
      call.write(call.long(1) + at + 4, words(1));
    }
    call.process.replaceAll(table);
    call.process.program.attached = true;
    if (call.process.program.surroundings.lockstep) call.write(call.long(3), words(1));
    if (call.process.timers.keepOnlyAlarm()) call.write(call.long(4), words(1));
    return call.process.id;
  },
};
