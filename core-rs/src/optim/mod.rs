//! Optimisers that know nothing of the model that they fit.
