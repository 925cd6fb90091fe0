import { once } from 'node:events'
import { createServer, type IncomingHttpHeaders } from 'node:http'
import type { AddressInfo } from 'node:net'
import { buffer } from 'node:stream/consumers'
import { gunzipSync } from 'node:zlib'

interface KeyValue {
  key: string
  value: { stringValue?: string }
}

interface WireSpan {
  traceId: string
  spanId: string
  parentSpanId?: string
  name: string
  startTimeUnixNano: string
  attributes: KeyValue[]
  links: { traceId: string; spanId: string }[]
  status: { code: number; message?: string }
}

interface WireRequest {
  resourceSpans: { resource: { attributes: KeyValue[] }; scopeSpans: { spans: WireSpan[] }[] }[]
}

export interface ReceivedSpan extends WireSpan {
  /** Its own string attributes and its resource's. */
  tags: Record<string, string | undefined>
}

export interface Receiver {
  url: string
  requests: { path: string; headers: IncomingHttpHeaders; body: Buffer; status: number }[]
  /** Those of JSON requests that were answered 200, repeats included. */
  spans: ReceivedSpan[]
  statusFor(spans: ReceivedSpan[]): number
  answerHeaders: Record<string, string>
  answerBody?: string | Buffer
  stop(): void
}

function spansIn({ resourceSpans }: WireRequest): ReceivedSpan[] {
  return resourceSpans.flatMap(({ resource, scopeSpans }) =>
    scopeSpans
      .flatMap(({ spans }) => spans)
      .map((span) => ({
        ...span,
        tags: Object.fromEntries(
          [...resource.attributes, ...span.attributes].map(({ key, value }) => [key, value.stringValue]),
        ),
      })),
  )
}

/** An OTLP/HTTP endpoint on loopback that keeps what it is sent. */
export async function startReceiver(): Promise<Receiver> {
  const server = createServer(async (request, response) => {
    const { url: path = '', headers } = request
    const bytes = await buffer(request)
    const body = headers['content-encoding'] === 'gzip' ? gunzipSync(bytes) : bytes
    const isJson = headers['content-type'] === 'application/json'
    const spans = isJson ? spansIn(JSON.parse(body.toString())) : []
    const status = receiver.statusFor(spans)
    receiver.requests.push({ path, headers, body, status })
    if (status === 200) receiver.spans.push(...spans)
    response.writeHead(status, receiver.answerHeaders).end(receiver.answerBody ?? (isJson ? '{}' : ''))
  }).listen(0, '127.0.0.1')
  await once(server, 'listening')
  const receiver: Receiver = {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    requests: [],
    spans: [],
    statusFor: () => 200,
    answerHeaders: {},
    stop: () => server.close().closeAllConnections(),
  }
  return receiver
}
