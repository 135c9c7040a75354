import type { Static, TObject, TSchema } from 'typebox';
import type { InputError } from '../sim/input-error.js';
import type { Service } from './service.js';

/** One thing that a client can ask for. Its schemas give the types, the validation and the API description. */
export interface Method<Context, Params extends TObject = TObject, Result extends TSchema = TSchema> {
  readonly summary: string;
  readonly params: Params;
  readonly result: Result;
  call(params: Static<Params>, context: Context): Static<Result> | Promise<Static<Result>>;
}

type Verb = 'GET' | 'PUT' | 'POST' | 'DELETE';

/** A method of the control plane, which is served over both REST and WebSocket. */
export interface Operation<Params extends TObject = TObject, Result extends TSchema = TSchema> extends Method<
  { readonly service: Service },
  Params,
  Result
> {
  /** Params come from the path's `:names`; the rest from the JSON body of a PUT or POST, or else the query. */
  readonly http: readonly [Verb, string];
  /** The param that takes the whole body, as text. */
  readonly bodyParam?: string;
}

export const operation = <Params extends TObject, Result extends TSchema>(
  definition: Operation<Params, Result>,
): Operation<Params, Result> => definition;

export const pathNames = ({ http: [, url] }: Operation): string[] =>
  [...url.matchAll(/:(\w+)/g)].map(([, name = '']) => name);

/** The field that an error is about, such as `links.0.delay`. */
export const fieldOf = ({ path }: InputError): string | undefined => path.join('.') || undefined;
