import { Readable } from 'node:stream';
import type { FastifyInstance } from 'fastify';
import Type from 'typebox';
import { captureLab, nicsNamed } from '../lab/capture.js';
import { PositiveDuration } from '../lab/schema/quantities.js';
import type { Nic } from '../nic/nic.js';
import { durationNs } from '../sim/units.js';
import { Fields, validate } from '../sim/validate.js';
import { queryOf } from './rest.js';
import type { Service } from './service.js';

/** What a reader may fall behind by before frames are left out. */
const BACKLOG_BYTES = 4 * 1024 * 1024;

export const CaptureParams = Fields({
  nic: Type.Optional(
    Type.Union([Type.String(), Type.Array(Type.String())], {
      description: 'One or more NICs, as host.nic; by default all',
    }),
  ),
});

const StreamParams = Fields({ ...CaptureParams.properties, for: Type.Optional(PositiveDuration) });

/** Ends after `lengthNs` of emulated time, or when the lab is replaced. */
function captureStream(service: Service, nics: readonly Nic[], lengthNs: bigint | undefined): Readable {
  const stream = new Readable({ read: () => undefined });
  let blocks: Buffer[] = [];
  let blockBytes = 0;
  const flush = (): void => {
    if (blocks.length > 0) stream.push(Buffer.concat(blocks));
    [blocks, blockBytes] = [[], 0];
  };
  const write = (block: Buffer): void => {
    if (blocks.push(block) === 1) setImmediate(flush);
    blockBytes += block.length;
  };
  const hasRoom = (): boolean => stream.readableLength + blockBytes < BACKLOG_BYTES;
  const stopCapture = captureLab(service.lab, write, { nics, hasRoom });
  const end = (): void => {
    stop();
    flush();
    stream.push(null);
  };
  const stopWatching = service.replaced.on(end);
  const deadline = lengthNs === undefined ? undefined : service.lab.sim.timeline.after(lengthNs, end);
  const stop = (): void => {
    stopCapture();
    stopWatching();
    deadline?.cancel();
  };
  return stream.on('close', stop);
}

export function addCapture(app: FastifyInstance, service: Service): void {
  const schema = { summary: 'Every frame from now on, as a pcapng stream', querystring: StreamParams };
  app.get('/v1/capture', { schema, exposeHeadRoute: false }, (request, reply) => {
    const { nic = [], for: length } = validate(StreamParams, queryOf(request));
    const nics = nicsNamed(service.lab, [nic].flat());
    service.pacer.sync();
    return reply
      .type('application/x-pcapng')
      .header('content-disposition', 'attachment; filename="capture.pcapng"')
      .send(captureStream(service, nics, length === undefined ? undefined : durationNs(length)));
  });
}
