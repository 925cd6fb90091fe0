import { href } from '../shell/href.ts'

/** The ids of the threads that changed, or null when any may have. */
export type Listener = (ids: string[] | null) => void

const RECONNECT_MS = 2000
/** The collector pings every 15 s; a stream that stays silent for longer has died on the way. */
const SILENCE_MS = 40_000

const listeners = new Set<Listener>()

export function onThreadsChanged(listener: Listener): () => void {
  listeners.add(listener)
  return () => listeners.delete(listener)
}

function announce(ids: string[] | null): void {
  for (const listener of listeners) listener(ids)
}

/** Keeps the collector's event stream open until the returned function is called. */
export function openLiveStream(onState: (isOpen: boolean) => void): () => void {
  let source: EventSource
  let timer: ReturnType<typeof setTimeout>

  function reconnectIn(ms: number): void {
    clearTimeout(timer)
    timer = setTimeout(() => {
      source.close()
      connect()
    }, ms)
  }

  function connect(): void {
    source = new EventSource(href('/api/live'))
    reconnectIn(SILENCE_MS)
    source.addEventListener('open', () => {
      onState(true)
      announce(null)
    })
    source.addEventListener('ping', () => reconnectIn(SILENCE_MS))
    source.addEventListener('threads', (event) => {
      reconnectIn(SILENCE_MS)
      const { ids, more } = JSON.parse(event.data) as { ids: string[]; more?: boolean }
      announce(more ? null : ids)
    })
    // A browser gives up for good after an HTTP error, so every retry is ours.
    source.addEventListener('error', () => {
      source.close()
      onState(false)
      reconnectIn(RECONNECT_MS)
    })
  }

  connect()
  return () => {
    clearTimeout(timer)
    source.close()
  }
}
