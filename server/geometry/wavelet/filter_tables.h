// The filters that have no closed form. They are tabulated rather than solved for, because stored
// data must decode to the same bits on every machine.

#ifndef SERVER_GEOMETRY_WAVELET_FILTER_TABLES_H_
#define SERVER_GEOMETRY_WAVELET_FILTER_TABLES_H_

#include <array>
#include <map>
#include <string>
#include <vector>

namespace batten::wavelet {

// The scaling filters of Daubechies's extremal-phase (db) and least asymmetric (sym) wavelets, and
// of her coiflets.
const std::map<std::string, std::vector<double>>& OrthogonalFilters();

// The decimation and the prediction of the CDF 9/7 wavelet.
const std::array<std::vector<double>, 2>& Cdf97Filters();

}  // namespace batten::wavelet

#endif  // SERVER_GEOMETRY_WAVELET_FILTER_TABLES_H_
