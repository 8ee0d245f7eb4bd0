"""From weigh-ins to the parameters of the growth curve."""
