import { rm, writeFile } from 'node:fs/promises'
import { Readable } from 'node:stream'
import type { createClient } from '@clickhouse/client'
import { formatQueryParams } from '@clickhouse/client/dist/common/data_formatter/index.js'
import type { ChdbConnection } from 'chdb/connection'

export type Connection = NonNullable<NonNullable<Parameters<typeof createClient>[0]>['connection']>

const MIN_FILE_INSERT_BYTES = 32_768

/** As hex, a text needs no escaping. */
function hexLiteral(text: string): string {
  return `x'${Buffer.from(text).toString('hex')}'`
}

/** Binds values, already in ClickHouse's text form, for the statement that follows. */
function setParameters(values: [name: string, text: string][]): string {
  const settings = values.map(([name, text]) => `param_${name} = ${hexLiteral(text)}`)
  return settings.length ? `SET ${settings.join(', ')};\n` : ''
}

function bindInSession<Request extends { query: string; query_params?: Record<string, unknown> }>(
  request: Request,
): Request {
  const used = Object.entries(request.query_params ?? {}).filter(([name]) => request.query.includes(`{${name}:`))
  const query = setParameters(used.map(([name, value]) => [name, formatQueryParams({ value })])) + request.query
  return { ...request, query, query_params: undefined }
}

/**
 * chDB runs one query with bound parameters at a time in the whole process, so a slow search would hold up the
 * assembler. Parameters bound in a connection's own session have no such limit.
 */
export function isolateQueries(embedded: ChdbConnection, scratchFile: string): Connection {
  // chDB types its connection with another copy of the client's types.
  const connection = embedded as Connection

  // What a query had written when it failed stays in chDB's buffer, and would open the next query's result.
  async function discardOutput(error: unknown): Promise<never> {
    await connection.query({ query: 'SELECT 1' }).catch(() => {})
    throw error
  }

  // chDB scans rows that come with their statement as if they were SQL. From a file they cost a quarter as much.
  async function insertBytes(query: string, bytes: Buffer): Promise<void> {
    // ClickHouse would read these characters in a path as a pattern.
    if (bytes.length < MIN_FILE_INSERT_BYTES || /[*?{}]/.test(scratchFile)) {
      await connection.command({ query: `${query}\n${bytes.toString()}` })
      return
    }
    try {
      await writeFile(scratchFile, bytes, { mode: 0o600 })
      await connection.command({
        query: query.replace(/ SETTINGS | FORMAT /, ` FROM INFILE ${hexLiteral(scratchFile)}$&`),
      })
    } finally {
      await rm(scratchFile, { force: true })
    }
  }

  return {
    query: (request) => connection.query(bindInSession(request)).catch(discardOutput),
    command: (request) => connection.command(request),
    async exec({ query, values }) {
      for await (const bytes of values ?? []) await insertBytes(query, bytes as Buffer)
      return { stream: Readable.from([]), query_id: '', response_headers: {} }
    },
    insert: (request) => connection.insert(request),
    ping: (request) => connection.ping(request),
    close: () => connection.close(),
  }
}
