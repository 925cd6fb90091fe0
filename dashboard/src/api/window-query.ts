import { withQuery, type Parameters } from '../shell/href.ts'
import { isPaused, windowQuery } from '../shell/time-window.ts'
import { get } from './client.ts'
import { Query } from './query.svelte.ts'

/** Figures over the chosen time, kept live unless the reader has paused them. */
export function queryWindow<Data>(path: string, parameters: () => Parameters = () => ({}), liveMs = 2000): Query<Data> {
  return new Query((signal) => get<Data>(withQuery(path, { ...parameters(), ...windowQuery() }), signal), {
    liveMs,
    everyMs: 15_000,
    paused: isPaused,
  })
}
