<script lang="ts">
  import { address } from '../shell/address.svelte.ts'
  import type { Parameters } from '../shell/href.ts'

  interface Props {
    label: string
    about?: string
    checked: boolean
    /** What changes in the address when it is switched. */
    switched: Parameters
  }

  const { label, about, checked, switched }: Props = $props()
</script>

<label class="row muted" title={about}>
  <input type="checkbox" {checked} onchange={() => address.change(switched, { replace: true })} />
  {label}
</label>

<style>
  label {
    gap: 6px;
  }
</style>
