import { createRoute } from '@hono/zod-openapi'
import type { Context } from 'hono'
import { z } from 'zod'
import { createApi, errorSchema, json, parameter, type Api } from '../../base/api.ts'
import { narrowedTo, type Tenants } from '../../base/tenants.ts'
import { JournalUnavailableError } from '../../journal/writer.ts'
import { importStream } from '../import/import-stream.ts'
import { importSummarySchema, ingestAnswerSchema, rejectionsSchema, type IngestAnswer } from '../schemas.ts'
import type { Intake } from './intake.ts'

/**
 * The routes around ingest, and the description of ingest itself. `reachOf` gives the tenants that a request may import
 * for, and `settle` waits a while for what was accepted to be listed.
 */
export function ingestRoutes(intake: Intake, reachOf: (c: Context) => Tenants, settle: () => Promise<unknown>): Api {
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
      request: {
        query: z.object({
          tenant: parameter(z.string().trim().min(1).max(256)).describe(
            'Whose the reports are. A reader with one tenant need not say',
          ),
          wait: parameter(z.stringbool()).describe('Answer once its threads are listed, or after 20 s'),
        }),
        body: { content: { 'application/octet-stream': { schema: z.string().meta({ format: 'binary' }) } } },
      },
      responses: {
        200: json(importSummarySchema, 'What was read'),
        400: json(errorSchema, 'A reader with several tenants named none'),
        503: json(errorSchema, 'The journal is full'),
      },
    }),
    async (c) => {
      const [tenant, another] = narrowedTo(c.req.valid('query').tenant, reachOf(c)) ?? []
      if (another !== undefined || (tenant === undefined && reachOf(c) !== null))
        return c.json({ error: 'Say which of your tenants the reports are for, with ?tenant=.' }, 400)
      const accept = async (reports: string[]): Promise<IngestAnswer['rejected']> =>
        (await intake.accept(Buffer.from(reports.join('\n')), true, tenant)).rejected
      try {
        const receivedAt = new Date().toISOString()
        const summary = await importStream(c.req.raw.body ?? new Blob([]).stream(), accept)
        if (c.req.valid('query').wait) await settle()
        return c.json({ ...summary, receivedAt }, 200)
      } catch (error) {
        if (!(error instanceof JournalUnavailableError)) throw error
        return c.json({ error: `${error.message} Import the file again later; no report counts twice.` }, 503)
      }
    },
  )

  return api
}
