import { once } from 'node:events'
import { Agent, request, type IncomingMessage, type OutgoingHttpHeaders } from 'node:http'
import { pipeline, Readable } from 'node:stream'
import { text } from 'node:stream/consumers'
import { HTTPException } from 'hono/http-exception'
import type { EngineAddress } from '../../base/engine/folder-lock.ts'
import { SECRET_HEADER } from '../../base/engine/messages.ts'
import { encodeAsker, READER_HEADER, type Asker } from '../../base/engine/reader-header.ts'
import { UserError } from '../../base/errors.ts'

/** Reaches an engine thread over its private loopback port, from the HTTP thread or from a command. */
export class EngineClient {
  readonly #address: EngineAddress
  readonly #agent = new Agent({ keepAlive: true })

  constructor(address: EngineAddress) {
    this.#address = address
  }

  /** Calls a `/control/` route: a GET, or a POST if there is a body. A refusal becomes a `UserError`. */
  async control(name: string, body?: object): Promise<string> {
    const outgoing = this.#request(body ? 'POST' : 'GET', `/control/${name}`, {}).end(body && JSON.stringify(body))
    const [response] = (await once(outgoing, 'response')) as [IncomingMessage]
    const answer = await text(response)
    if (response.statusCode !== 200)
      throw new UserError(answer ? (JSON.parse(answer) as { error: string }).error : 'The collector refused.')
    return answer
  }

  /** Passes on a request that has been let in, and streams the answer back. */
  async forward({ method, url, headers, body, signal }: Request, asker: Asker): Promise<Response> {
    const { pathname, search } = new URL(url)
    const passed = [...headers].filter(([name]) => /^(content-type|accept)$/.test(name))
    passed.push([READER_HEADER, encodeAsker(asker)])
    const outgoing = this.#request(method, pathname + search, Object.fromEntries(passed), signal)
    const answered = once(outgoing, 'response') as Promise<[IncomingMessage]>
    outgoing.on('error', () => {})
    pipeline(Readable.from(body ?? []), outgoing, () => {})
    const [answer] = await answered.catch((cause: unknown) => {
      throw new HTTPException(503, { message: 'The request was cut off before it was answered.', cause })
    })
    const { connection, 'keep-alive': keepAlive, 'transfer-encoding': encoding, ...kept } = answer.headers
    const content = answer.statusCode === 204 ? void answer.resume() : (Readable.toWeb(answer) as ReadableStream)
    return new Response(content, { status: answer.statusCode, headers: kept as Record<string, string> })
  }

  close(): void {
    this.#agent.destroy()
  }

  #request(
    method: string,
    path: string,
    headers: OutgoingHttpHeaders,
    signal?: AbortSignal,
  ): ReturnType<typeof request> {
    const { port, secret } = this.#address
    const withSecret = { ...headers, [SECRET_HEADER]: secret }
    return request({ host: '127.0.0.1', port, method, path, signal, agent: this.#agent, headers: withSecret })
  }
}
