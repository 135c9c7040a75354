import type { Static, TObject, TSchema } from 'typebox';
import type { Method } from '../method.js';
import type { Session } from '../rpc/session.js';
import { Empty } from '../schema.js';

/** A method that needs a connection, and so is served over WebSocket only. */
export const call = <Params extends TObject, Result extends TSchema>(
  definition: Method<Session, Params, Result>,
): Method<Session, Params, Result> => definition;

/** A call with nothing to return. */
export function action<Params extends TObject>(definition: {
  readonly summary: string;
  readonly params: Params;
  call(params: Static<Params>, session: Session): void;
}): Method<Session, Params, typeof Empty> {
  return {
    ...definition,
    result: Empty,
    call: (params, session) => {
      definition.call(params, session);
      return {};
    },
  };
}
