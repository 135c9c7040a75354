import Type from 'typebox';
import type { Crossing, Link } from '../../net/link.js';
import { InputError, unknownName } from '../../sim/input-error.js';
import type { Interceptor } from '../../sim/interceptors.js';
import { durationNs } from '../../sim/units.js';
import type { Lab } from '../lab.js';
import { Offset, PositiveDuration } from '../schema/quantities.js';
import { fault, type FaultRun, NicField, nicOf, type ReadyFault } from './fault.js';

/** A link is named by a NIC at one end, or by both ends. */
const LINK_FIELDS = {
  nic: Type.Optional(NicField),
  between: Type.Optional(
    Type.Array(Type.String(), { minItems: 2, maxItems: 2, description: "The link's two ends" }),
  ),
};
const DEFAULT_BURST = 5;

interface LinkChoice {
  readonly nic?: string;
  readonly between?: string[];
}

function linkOf({ nic, between }: LinkChoice, lab: Lab): { link: Link; target: string } {
  if ((nic === undefined) === (between === undefined))
    throw new InputError('needs either nic or between, to say which link');
  const names = between ?? [nicOf(lab, nic ?? '').name];
  const link = lab.links.find(
    ({ ends }) => names.every((name) => ends.some((end) => end.name === name)) && names[0] !== names[1],
  );
  if (link) return { link, target: nic ?? link.name };
  if (!between) throw new InputError(`${nic} has no link`, ['nic']);
  throw new InputError(
    unknownName(
      'link',
      between.join('~'),
      lab.links.map(({ name }) => name),
    ),
    ['between'],
  );
}

function onCrossings(
  choice: LinkChoice,
  lab: Lab,
  intercept: (run: FaultRun, link: Link) => Interceptor<Crossing>,
): ReadyFault {
  const { link, target } = linkOf(choice, lab);
  return { target, start: (run) => link.crossings.add(intercept(run, link)) };
}

export const LINK_FAULTS = {
  'carrier-loss': fault({
    summary: 'The link loses its carrier',
    hits: 'once',
    fields: LINK_FIELDS,
    prepare(choice, lab) {
      const { link, target } = linkOf(choice, lab);
      return { target, start: () => link.cut() };
    },
  }),

  'burst-loss': fault({
    summary: 'Frames are lost in bursts',
    hits: 'each',
    fields: {
      ...LINK_FIELDS,
      frames: Type.Optional(
        Type.Integer({
          minimum: 1,
          default: DEFAULT_BURST,
          description: 'How many frames in a row each burst takes',
        }),
      ),
    },
    prepare: ({ frames = DEFAULT_BURST, ...choice }, lab) =>
      onCrossings(choice, lab, (run, link) => {
        const left = [0, 0];
        return (crossing, next) => {
          const way = Number(crossing.forward);
          const count = left[way] || (run.strikes() ? frames : 0);
          if (count === 0) return next(crossing);
          left[way] = count - 1;
          link.drop(crossing.frame, 'Lost in an injected burst.');
        };
      }),
  }),

  duplication: fault({
    summary: 'Frames arrive twice',
    hits: 'each',
    fields: LINK_FIELDS,
    prepare: (choice, lab) =>
      onCrossings(choice, lab, (run, link) => (crossing, next) => {
        next(crossing);
        if (run.strikes()) next({ ...crossing, delayNs: crossing.delayNs + link.slotNs(crossing.frame) });
      }),
  }),

  reordering: fault({
    summary: 'Frames are overtaken by the next one',
    hits: 'each',
    fields: { ...LINK_FIELDS, by: Type.Optional(PositiveDuration) },
    prepare: ({ by = '1ms', ...choice }, lab) =>
      onCrossings(choice, lab, (run) => {
        // Delaying every frame alike would change no order, so the frame after a delayed one always passes.
        const justDelayed = [false, false];
        return (crossing, next) => {
          const way = Number(crossing.forward);
          justDelayed[way] = !justDelayed[way] && run.strikes();
          next(justDelayed[way] ? { ...crossing, delayNs: crossing.delayNs + durationNs(by) } : crossing);
        };
      }),
  }),

  'asymmetry-change': fault({
    summary: "The link's asymmetry changes",
    hits: 'once',
    fields: { ...LINK_FIELDS, by: Offset },
    prepare({ by, ...choice }, lab) {
      const byNs = durationNs(by);
      const { delayNs, asymmetryNs } = linkOf(choice, lab).link.spec;
      if (asymmetryNs + byNs > delayNs || asymmetryNs + byNs < -delayNs)
        throw new InputError("would make the asymmetry exceed the link's delay", ['by']);
      return onCrossings(
        choice,
        lab,
        () => (crossing, next) =>
          next({ ...crossing, delayNs: crossing.delayNs + (crossing.forward ? byNs : -byNs) }),
      );
    },
  }),
};
