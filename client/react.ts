/** `metaroom/react`: a provider for the session, and hooks that render a component again only when what it reads has changed. */
export { useIndex, useQuery, type IndexOptions, type IndexState, type QueryState } from "./react/answers.ts";
export { useEntity, type EntityState } from "./react/entity.ts";
export {
  useConfig,
  useEvent,
  useField,
  useLocalField,
  useNow,
  useOnline,
  usePending,
  useStatus,
} from "./react/live.ts";
export { MetaroomProvider, useSession, type MetaroomProviderProps } from "./react/provider.ts";
