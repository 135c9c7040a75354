import { connect } from 'node:net';
import { InputError } from '../sim/input-error.js';
import type { Preload } from './compile.js';
import { launchRequest } from './greeting.js';
import { doorBeside } from './private-folder.js';
import type { ProgramSpec } from './programs.js';
import { encodeRequest, NO_BYTES, parseItems, RECORD } from './protocol.js';

/** A place on a host, held for a program that is about to start. */
export interface Registration {
  readonly socketPath: string;
  readonly programId: number;
  /** The program's name in findings. */
  readonly name: string;
  /** Resolves with the reason if the service dies or lets go of the program. */
  readonly lost: Promise<string>;
  release(): void;
}

/** Registers a program with a service in another process. */
export function register(socketPath: string, spec: ProgramSpec): Promise<Registration> {
  return new Promise((resolve, reject) => {
    const socket = connect(socketPath);
    let unread = NO_BYTES;
    let name = spec.name;
    let reason = 'the service has gone away.';
    const lost = new Promise<string>((done) => socket.on('close', () => done(reason)));
    void lost.then(() => reject(new InputError(reason)));
    socket.on('error', ({ code, syscall }: NodeJS.ErrnoException) => {
      if (syscall === 'connect')
        reason = `cannot open the service's socket ${socketPath} (${code}); run exec on the same machine, and as the same user, as the service.`;
    });
    socket.on('data', (chunk) => {
      unread = Buffer.concat([unread, chunk]);
      const { items, end } = parseItems(unread);
      unread = unread.subarray(end);
      for (const { kind, value, bytes } of items) {
        const text = bytes.subarray(0, -1).toString();
        if (kind === RECORD.WRITE) name = text;
        if (kind === RECORD.DETACH) reason = text;
        if (kind === RECORD.RESULT)
          resolve({ socketPath, programId: value, name, lost, release: () => socket.destroy() });
      }
    });
    socket.write(encodeRequest(launchRequest(spec)));
  });
}

/**
 * What to spawn to start a registered program through the guard. If the program is missing, static or setuid,
 * the guard says so on standard error and exits with a shell's 127 or 126.
 */
export function attachedCommand(
  { guard, library }: Preload,
  { socketPath, programId }: Pick<Registration, 'socketPath' | 'programId'>,
  command: readonly string[],
  given = process.env,
): { file: string; args: string[]; env: NodeJS.ProcessEnv } {
  const env = { ...given, PHCLAB_SOCKET: doorBeside(socketPath), PHCLAB_PROGRAM: String(programId) };
  return { file: guard, args: [library, ...command], env };
}
