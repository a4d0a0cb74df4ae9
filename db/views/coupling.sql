create view observability as
select l.study_id, t.mode, u.output, u.re, u.im, store.modulus(u.re, u.im) as magnitude, u.measure
from store.links l join store.signal_names n using (result_id) join store.seen t using (result_id),
    unnest(n.outputs, t.re, t.im, t.measure) u (output, re, im, measure);

comment on view observability is 'Where to measure: how each mode shows in the outputs of [participation].';
comment on column observability.mode is 'As in the view modes.';
comment on column observability.output is 'Such as bus.8.frequency.';
comment on column observability.re is 'The real part of C v, where the largest state in v is 1.';
comment on column observability.im is 'The imaginary part.';
comment on column observability.magnitude is 'The modulus, in the output''s unit.';
comment on column observability.measure is
    'The geometric measure, from 0 to 1 in any unit. Null unless the study gives inputs or normalize.';

create view controllability as
select l.study_id, t.mode, u.input, u.re, u.im, store.modulus(u.re, u.im) as magnitude, u.measure
from store.links l join store.signal_names n using (result_id) join store.moved t using (result_id),
    unnest(n.inputs, t.re, t.im, t.measure) u (input, re, im, measure);

comment on view controllability is 'Where to act: how each mode answers to the inputs of [participation].';
comment on column controllability.mode is 'As in the view modes.';
comment on column controllability.input is 'Such as exciter.102:1.vref.';
comment on column controllability.re is 'The real part of w B. Times the observability, it is the residue.';
comment on column controllability.im is 'The imaginary part.';
comment on column controllability.magnitude is 'The modulus.';
comment on column controllability.measure is 'The geometric measure, from 0 to 1 in any unit.';

create view residues as
select l.study_id, t.mode, u.rank, i.name as input, o.name as output, u.re, u.im,
    store.modulus(u.re, u.im) as magnitude, u.measure, degrees(atan2(u.im, -u.re)) as compensation_deg
from store.links l join store.signal_names n using (result_id) join store.loops t using (result_id)
cross join unnest(t.input, t.output, t.re, t.im, t.measure) with ordinality u (input, output, re, im, measure, rank)
cross join lateral (select n.inputs[u.input + 1] as name) i
cross join lateral (select n.outputs[u.output + 1] as name) o;

comment on view residues is 'The loops that could move each mode: its best 1,000 pairs of an input and an output.';
comment on column residues.mode is 'As in the view modes.';
comment on column residues.rank is 'From 1 for the largest measure.';
comment on column residues.input is 'The reference to act on.';
comment on column residues.output is 'The signal to measure.';
comment on column residues.re is 'The real part of the residue. A weak controller H moves the mode by H times this.';
comment on column residues.im is 'The imaginary part.';
comment on column residues.magnitude is 'The modulus.';
comment on column residues.measure is 'The joint geometric measure: that of the input times that of the output.';
comment on column residues.compensation_deg is
    'The phase lead with which a controller of positive gain moves the mode straight to the left.';

create view responses as
select l.study_id, t.input, t.output, u.frequency_hz, u.re, u.im, store.modulus(u.re, u.im) as magnitude, u.phase_deg
from store.links l join store.responses t using (result_id),
    unnest(t.frequency_hz, t.re, t.im, t.phase_deg) u (frequency_hz, re, im, phase_deg);

comment on view responses is 'Frequency responses, with the study''s controllers at work.';
comment on column responses.input is 'The reference that is moved.';
comment on column responses.output is 'The signal that answers.';
comment on column responses.frequency_hz is 'Evenly spaced on a logarithmic scale.';
comment on column responses.re is 'The real part of the transfer function.';
comment on column responses.im is 'The imaginary part.';
comment on column responses.magnitude is 'The modulus, in the output''s unit for each unit of the input.';
comment on column responses.phase_deg is 'The phase, continued without jumps from the lowest frequency.';
