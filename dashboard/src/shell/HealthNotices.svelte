<script lang="ts">
  import { session } from '../api/session.svelte.ts'
  import { counted } from '../format/quantity.ts'
  import Notice from '../ui/Notice.svelte'
  import { health } from './health.svelte.ts'

  /** A healthy collector works off fewer than this before anyone could read about it. */
  const NOTABLE_BACKLOG = 50_000
  const { readiness } = $derived(health)
</script>

{#if readiness === 'unreachable'}
  <Notice tone="error">
    <strong>Disconnected.</strong> The collector is not answering, so what is shown may be out of date. This page will catch
    up by itself.
  </Notice>
{:else if readiness}
  {#if !readiness.ready}
    <Notice tone="error">
      <strong>The collector is not ready.</strong>
      {readiness.error}
      {#if readiness.backlog > 0}Accepted and waiting to be stored: {counted(readiness.backlog, 'report')}.{/if}
    </Notice>
  {:else if readiness.backlog >= NOTABLE_BACKLOG}
    <Notice tone="pending">Catching up: {counted(readiness.backlog, 'accepted report')} are not shown yet.</Notice>
  {/if}
  <!-- A tenant can do nothing about these. -->
  {#each session.tenants ? [] : readiness.warnings as warning, index (index)}<Notice tone="stalled">
      {warning}
    </Notice>{/each}
{/if}
