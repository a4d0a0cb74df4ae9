create view measured_signals as
select l.study_id, s.position, s.heading, coalesce(e.variable, s.variable) as variable, s.swing,
    e.rms as rms_error, e.bias
from store.links l join store.measured_signals s using (result_id)
left join lateral (
    select e.* from store.links k join store.measured_errors e using (result_id)
    where k.study_id = l.study_id and e.position = s.position
) e on true;

comment on view measured_signals is 'The columns that were read from the file of measurements.';
comment on column measured_signals.position is 'Its number among those read, from 1.';
comment on column measured_signals.heading is 'As the file has it.';
comment on column measured_signals.variable is 'The signal that it stands for, or else its heading.';
comment on column measured_signals.swing is 'Its greatest value less its least, after scaling.';
comment on column measured_signals.rms_error is
    'The root mean square of its difference from the simulated signal. Null if that was not recorded.';
comment on column measured_signals.bias is 'The mean of that difference.';

create view measured_samples as
select l.study_id, s.position, s.variable, u.t, u.value, (u.place - 1)::integer as point
from store.links l join store.measured_signals s using (result_id) join store.measured_times c using (result_id),
    unnest(c.t, s.value) with ordinality u (t, value, place);

comment on view measured_samples is 'The measurements, scaled and shifted as the study asks.';
comment on column measured_samples.position is 'As in the view measured_signals.';
comment on column measured_samples.variable is 'The signal that the column stands for, or else its heading.';
comment on column measured_samples.t is 'The time, s.';
comment on column measured_samples.value is 'The value, with any dropout interpolated.';
comment on column measured_samples.point is 'Counts the rows from 0. Order by it.';

create view measured_modes as
select study_id, estimate, re, im, frequency_hz, damping, share, mode, mode_frequency_hz, mode_damping
from store.matched_estimates where is_measured;

comment on view measured_modes is 'The oscillations found in the measurements, beside the nearest eigenvalues.';
comment on column measured_modes.estimate is 'Its number in the study, from 1 for the strongest.';
comment on column measured_modes.re is 'The real part, 1/s.';
comment on column measured_modes.im is 'The imaginary part, rad/s.';
comment on column measured_modes.frequency_hz is 'The frequency at which it rings.';
comment on column measured_modes.damping is 'The damping ratio: 0.05 is 5 %.';
comment on column measured_modes.share is 'Its part of the energy of all the terms that were fitted.';
comment on column measured_modes.mode is 'The nearest in the view modes. Null if none lies within 15 % of its modulus.';
comment on column measured_modes.mode_frequency_hz is 'That mode''s frequency.';
comment on column measured_modes.mode_damping is 'That mode''s damping ratio.';
