"""The kernels of the inference. They see gene trees and the species tree as arrays alone."""
