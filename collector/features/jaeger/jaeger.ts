import type { Feature, FeatureContext } from '../feature.ts'
import { v1Routes } from './v1-routes.ts'
import { v3Routes } from './v3-routes.ts'

/** Jaeger's query API under `/jaeger`, answered from the same spans that the OTLP export sends. */
export function createJaegerApi(context: FeatureContext): Feature {
  return { routes: v1Routes(context).route('/', v3Routes()) }
}
