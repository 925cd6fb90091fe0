import { createRoute } from '@hono/zod-openapi'
import { streamSSE, type SSEStreamingApi } from 'hono/streaming'
import { z } from 'zod'
import { createApi, errorSchema, json } from '../../base/api.ts'
import { limits } from '../../base/limits.ts'
import type { Tenants } from '../../base/tenants.ts'
import { changedSince, latestVersion } from '../../threads/feed/feed.ts'
import type { ThreadReader } from '../../threads/read/thread-reader.ts'
import { threadsFor, type Feature } from '../feature.ts'

const MAX_IDS = 200
const BATCH_MS = 250
const PING_MS = 15_000
/** The first poll goes back this far, for what changed since the dashboard connected. */
const POLL_OVERLAP_MS = 5000

export interface LiveView extends Feature {
  /** For a collector that does not lead: tells of what the leader has written since the last call. */
  poll(threads: ThreadReader): Promise<void>
}

interface Client {
  tenants: Tenants
  /** The threads that it is still to be told of. One more than the limit stands for any number more. */
  changed: Set<string>
  isBehind: boolean
}

/** Tells open dashboards which of their threads have changed. */
export function createLiveView(): LiveView {
  /** The latest that was told of, while a dashboard is open. It comes from the store, since clocks may differ. */
  let version: number | undefined
  const clients = new Map<SSEStreamingApi, Client>()
  let isSendDue = false

  function send(): void {
    isSendDue = false
    for (const [stream, client] of clients) {
      const ids = [...client.changed]
      if (!ids.length) continue
      client.changed.clear()
      // A client that has stopped reading is dropped rather than buffered for; a browser reconnects by itself.
      if (client.isBehind) stream.abort()
      client.isBehind = true
      const data = JSON.stringify({ ids: ids.slice(0, MAX_IDS), more: ids.length > MAX_IDS })
      void stream.writeSSE({ event: 'threads', data }).then(() => (client.isBehind = false))
    }
  }

  function announce(threads: { id: string; tenants: string[] }[]): void {
    for (const { tenants, changed } of clients.values()) {
      for (const thread of threads) {
        if (changed.size > MAX_IDS) break
        if (tenants?.some((tenant) => thread.tenants.includes(tenant)) ?? true) changed.add(thread.id)
      }
    }
    if (!isSendDue && threads.length) setTimeout(send, BATCH_MS).unref()
    isSendDue ||= threads.length > 0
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
        clients.set(stream, { tenants: threadsFor(c).scope.tenants, changed: new Set(), isBehind: false })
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
        if (!clients.size) return
        announce(changed.flatMap(({ head, replacedIds }) => [head, ...replacedIds.map((id) => ({ ...head, id }))]))
      })
    },
    async poll(threads) {
      if (!clients.size) return void (version = undefined)
      version ??= Math.max(0, (await latestVersion(threads)) - POLL_OVERLAP_MS)
      const rows = await changedSince(threads, version)
      version = rows[0]?.version ?? version
      announce(rows)
    },
  }
}
