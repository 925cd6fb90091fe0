import { createRoute } from '@hono/zod-openapi'
import { z } from 'zod'
import { createApi, errorSchema, json, type Api } from '../../base/api.ts'
import { JournalUnavailableError } from '../../journal/writer.ts'
import { importStream } from '../import/import-stream.ts'
import { importSummarySchema, ingestAnswerSchema, rejectionsSchema, type IngestAnswer } from '../schemas.ts'
import type { Intake } from './intake.ts'

/** The routes around ingest, and the description of ingest itself. */
export function ingestRoutes(intake: Intake): Api {
  const api = createApi()

  api.openAPIRegistry.registerPath({
    method: 'post',
    path: '/v1/reports',
    summary: 'Post reports',
    description:
      'Any path outside `/api/` and `/jaeger/` does the same, whatever the content type. The body may be gzipped.',
    security: [{ ingestToken: [] }],
    request: {
      query: z.object({
        imported: z.literal('true').optional().describe('The reports are history, and raise no alerts'),
      }),
      body: json(z.unknown(), 'One report, an array, NDJSON, or a message whose `~trace.trace_reports` holds reports'),
    },
    responses: {
      202: json(ingestAnswerSchema, 'At least one report is in the journal'),
      400: json(ingestAnswerSchema, 'None is'),
      401: json(ingestAnswerSchema, 'The token is missing or wrong'),
      413: json(ingestAnswerSchema, 'Past a stated limit'),
      503: json(ingestAnswerSchema, 'The journal is full; see `Retry-After`'),
    },
  })

  api.openapi(
    createRoute({
      method: 'get',
      path: '/api/rejections',
      summary: 'What this collector has refused lately, and why',
      responses: { 200: json(rejectionsSchema, 'The latest first') },
    }),
    (c) => c.json({ rejections: intake.rejections }, 200),
  )

  api.openapi(
    createRoute({
      method: 'post',
      path: '/api/import',
      summary: 'Import a file, as `didtrace import` does',
      request: { body: { content: { 'application/octet-stream': { schema: z.string().meta({ format: 'binary' }) } } } },
      responses: { 200: json(importSummarySchema, 'What was read'), 503: json(errorSchema, 'The journal is full') },
    }),
    async (c) => {
      const accept = async (reports: string[]): Promise<IngestAnswer['rejected']> =>
        (await intake.accept(Buffer.from(reports.join('\n')), true)).rejected
      try {
        return c.json(await importStream(c.req.raw.body ?? new Blob([]).stream(), accept), 200)
      } catch (error) {
        if (!(error instanceof JournalUnavailableError)) throw error
        return c.json({ error: `${error.message} Import the file again later; no report counts twice.` }, 503)
      }
    },
  )

  return api
}
