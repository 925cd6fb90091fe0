import { createRoute } from '@hono/zod-openapi'
import { streamSSE, type SSEStreamingApi } from 'hono/streaming'
import { z } from 'zod'
import { createApi, errorSchema, json } from '../../base/api.ts'
import { limits } from '../../base/limits.ts'
import { changedSince, latestVersion } from '../../threads/feed/feed.ts'
import type { Feature, FeatureContext } from '../feature.ts'

const MAX_IDS = 200
const BATCH_MS = 250
const PING_MS = 15_000
/** The first poll goes back this far, for what changed since the dashboard connected. */
const POLL_OVERLAP_MS = 5000

export interface LiveView extends Feature {
  /** For a collector that does not lead: tells of what the leader has written since the last call. */
  poll(): Promise<void>
}

/** Tells open dashboards which threads have changed. */
export function createLiveView({ threads }: FeatureContext): LiveView {
  /** The latest that was told of, while a dashboard is open. It comes from the store, since clocks may differ. */
  let version: number | undefined
  const clients = new Map<SSEStreamingApi, { isBehind: boolean }>()
  let changed: Set<string> | undefined
  let hasMore = false

  function send(): void {
    const data = JSON.stringify({ ids: [...(changed ?? [])], more: hasMore })
    changed = undefined
    hasMore = false
    for (const [stream, client] of clients) {
      // A client that has stopped reading is dropped rather than buffered for; a browser reconnects by itself.
      if (client.isBehind) stream.abort()
      client.isBehind = true
      void stream.writeSSE({ event: 'threads', data }).then(() => (client.isBehind = false))
    }
  }

  function announce(ids: string[]): void {
    if (!ids.length) return
    if (!changed) setTimeout(send, BATCH_MS).unref()
    changed ??= new Set()
    for (const id of ids) {
      hasMore ||= changed.size === MAX_IDS
      if (hasMore) break
      changed.add(id)
    }
  }

  const routes = createApi().openapi(
    createRoute({
      method: 'get',
      path: '/api/live',
      summary: 'Server-sent events as threads change',
      responses: {
        200: {
          description: `\`threads\` events hold \`{"ids": […], "more": false}\`; \`more\` is true past ${MAX_IDS} ids`,
          content: { 'text/event-stream': { schema: z.string() } },
        },
        503: json(errorSchema, 'Too many streams are open'),
      },
    }),
    (c) => {
      if (clients.size >= limits.liveClients) {
        return c.json({ error: `The limit of ${limits.liveClients} live streams is reached.` }, 503, {
          'retry-after': '30',
        })
      }
      // Nothing would ever read or close the stream of a HEAD request.
      if (c.req.method === 'HEAD') return c.body(null, 200, { 'content-type': 'text/event-stream' }) as never
      c.header('x-accel-buffering', 'no')
      return streamSSE(c, async (stream) => {
        const ping = (): void => void stream.writeSSE({ event: 'ping', data: '{}' })
        const timer = setInterval(ping, PING_MS).unref()
        clients.set(stream, { isBehind: false })
        ping()
        await new Promise<void>((resolve) => stream.onAbort(resolve))
        clearInterval(timer)
        clients.delete(stream)
      }) as never
    },
  )

  return {
    routes,
    async lead(feed) {
      feed.onChange((changed) => {
        if (clients.size) announce(changed.flatMap(({ head, replacedIds }) => [head.id, ...replacedIds]))
      })
    },
    async poll() {
      if (!clients.size) return void (version = undefined)
      version ??= Math.max(0, (await latestVersion(threads)) - POLL_OVERLAP_MS)
      const rows = await changedSince(threads, version)
      version = rows[0]?.version ?? version
      announce(rows.map(({ id }) => id))
    },
  }
}
